#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <vector>

namespace qscale {

/// Estimates, from queue lengths and speeds alone, how much longer jobs take than they would at top
/// speed.
///
/// A queue falls from n to n - 1 at a rate proportional to its speed at n. At top speed, therefore,
/// the time at n would shrink against the time at n - 1 by exactly that speed. Reweighting the
/// observed times gives the top-speed queue, and Little's law turns both into response times. This
/// is exact for birth-death queues, closed loops included, and errs on the high side for bursts.
class SlowdownEstimator {
 public:
  /// Lengths from `longest` on share one bin.
  explicit SlowdownEstimator(std::size_t longest) : bins_(longest + 1) {}

  void add(std::size_t jobs, double speed, double duration) {
    const std::size_t index = std::min(jobs, bins_.size() - 1);
    used_ = std::max(used_, index + 1);
    Bin& bin = bins_[index];
    bin.time += duration;
    bin.speed_time += speed * duration;
    bin.job_time += static_cast<double>(jobs) * duration;
  }

  /// Scales down all that was added so far.
  void fade(double factor);
  /// Nothing while no job has been seen.
  std::optional<double> slowdown(int cpus) const;

 private:
  struct Bin {
    double time = 0;
    double speed_time = 0;
    double job_time = 0;
  };

  std::vector<Bin> bins_;
  std::size_t used_ = 0;  ///< The bins from here on are empty.
};

}  // namespace qscale
