#pragma once

#include <array>
#include <numeric>

#include "analysis/support/units.hpp"

namespace qscale {

/// Notices a CPU that no longer idles. Its queue may be a single job, but that job's demand is
/// hidden, so no load estimate and no table applies to it.
class SaturationDetector {
 public:
  static constexpr Seconds slice{0.25};

  void add_busy_share(double seconds) { busy_in_slice_ += seconds; }

  void end_slice(Seconds duration) {
    const double share = busy_in_slice_ / duration.count();
    busy_in_slice_ = 0;
    shares_ = {share, shares_[0], shares_[1], shares_[2]};
    // Short of 1, because sensors count in scheduler ticks and the daemon takes a little itself.
    saturated_ = saturated_ ? share >= 0.9
                            : std::accumulate(shares_.begin(), shares_.end(), 0.0) >= 4 * 0.97;
  }

  bool saturated() const { return saturated_; }

 private:
  std::array<double, 4> shares_{};
  double busy_in_slice_ = 0;
  bool saturated_ = false;
};

}  // namespace qscale
