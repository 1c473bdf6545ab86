#pragma once

#include <array>
#include <cstddef>

namespace qscale {

/// Estimates the load from one noisy sample a window. It averages over a minute of windows while
/// the load is steady, and forgets them as soon as the newest ones disagree by more than their
/// noise. Never allocates.
class LoadEstimator {
 public:
  /// `work` is busy time multiplied by speed. Both are per second.
  void add(double work, double busy);

  double mean() const { return count_ == 0 ? 0 : sum(&Sample::work) / static_cast<double>(count_); }
  double standard_error() const;
  /// The speed at which that work was done; 1 if there was none.
  double mean_speed() const;

 private:
  struct Sample {
    double work = 0;
    double busy = 0;
  };

  double sum(double Sample::*member) const;
  void forget_before_change();

  std::array<Sample, 60> newest_first_{};
  std::size_t seen_ = 0;
  std::size_t count_ = 0;  ///< Of those, the ones since the load last changed.
  double variance_ = 0;    ///< Of one sample, from differences, which a step hardly moves.
  double variance_weight_ = 0;
};

}  // namespace qscale
