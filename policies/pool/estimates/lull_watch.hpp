#pragma once

#include <optional>

#include "analysis/estimators/fading.hpp"
#include "policies/pool/pool_timing.hpp"

namespace qscale {

/// A load that collapses, as in an outage upstream, may well return as suddenly.
class LullWatch {
 public:
  void observe(double load, double seconds, const PoolTiming& timing, double tolerated_wait);

  /// During a lull and just after it, the load from before it.
  std::optional<double> expected_back() const {
    return lull_seconds_ ? std::optional(usual_.value) : std::nullopt;
  }

 private:
  FadingMean usual_;
  double steady_seconds_ = 0;  ///< For which the load has been near the usual one.
  std::optional<double> lull_seconds_;
  double back_seconds_ = 0;  ///< Of those, since the load came back.
};

}  // namespace qscale
