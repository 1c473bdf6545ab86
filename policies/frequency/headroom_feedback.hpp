#pragma once

#include <optional>

#include "analysis/estimators/slowdown_estimator.hpp"
#include "analysis/support/units.hpp"

namespace qscale {

/// Holds a slowdown goal where the model is too hopeful: under bursts, or with jobs that come and
/// go between two ticks. If plans cost twice the delay that they promised, the next ones get half
/// the allowance. It is a ratio of averages, not an integrator, so it cannot wind up.
class HeadroomFeedback {
 public:
  explicit HeadroomFeedback(int most_cpus);

  void add(std::size_t jobs, double speed, double duration) {
    observed_.add(jobs, speed, duration);
  }
  void end_window(Seconds duration, double job_seconds, double planned_slowdown, int cpus);

  /// Over about the last minute.
  std::optional<double> slowdown() const { return slowdown_; }
  /// In (0, 1].
  double allowance() const { return allowance_; }

 private:
  SlowdownEstimator observed_;
  double job_seconds_ = 0;
  double promised_job_seconds_at_top_ = 0;
  std::optional<double> slowdown_;
  double allowance_ = 1;
};

}  // namespace qscale
