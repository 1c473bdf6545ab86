#pragma once

#include <algorithm>
#include <optional>

#include "policies/pool/pool_timing.hpp"
#include "policies/pool/readings/pool_interval.hpp"

namespace qscale {

/// Tells the times from which no margin should be learnt: a stall, or far more jobs at once than
/// ever before. If as many come again they are no longer new, and count like any other load.
/// A `demand` is the slots that the jobs would need in a pool at `max`.
class IncidentWatch {
 public:
  void observe(const PoolInterval& interval, double demand, const PoolTiming& timing);
  /// Takes it for ordinary.
  void accept(double demand) { known_peak_ = std::max(known_peak_, demand); }

  bool is_on() const { return seconds_.has_value(); }
  bool is_new(double demand) const;

  /// What is worth keeping across a restart.
  void fields(auto& archive) { archive(known_peak_, windows_); }

 private:
  double known_peak_ = 0;
  double windows_ = 0;             ///< That have been seen.
  double peak_ = 0;                ///< Of the incident.
  std::optional<double> seconds_;  ///< For which it has lasted.
};

}  // namespace qscale
