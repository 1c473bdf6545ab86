#pragma once

#include <vector>

#include "analysis/estimators/fading.hpp"
#include "policies/pool/estimates/load_history.hpp"
#include "policies/pool/pool_timing.hpp"

namespace qscale {

/// What the load did from this moment on, in earlier hours or on earlier days. All is 0 without
/// any.
struct Precedent {
  double rise = 0;  ///< Their mean change over a lead time.
  double risk = 0;  ///< By how much some of them rose beyond the forecast, as a standard deviation.
};

/// Compares the present with the same moment of earlier hours or days. Each counts by how closely
/// it has been matching the present, which brings out the same weekday and passes over a holiday.
class Season {
 public:
  Season(int minutes, std::size_t count) : minutes_(minutes), mismatches_(count) {}

  /// Call it when the history has a new minute.
  void compare(const LoadHistory& history);
  Precedent look_ahead(const LoadHistory& history, double time, const PoolTiming& timing,
                       double forecast) const;

  /// What is worth keeping across a restart.
  void fields(auto& archive) {
    for (Mismatch& each : mismatches_) archive(each.recent, each.lasting);
  }

 private:
  struct Mismatch {
    FadingMean recent;
    FadingMean lasting;
  };

  int minutes_;
  std::vector<Mismatch> mismatches_;  ///< With one season ago, two, and so on.
};

}  // namespace qscale
