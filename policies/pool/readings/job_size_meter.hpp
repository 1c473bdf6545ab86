#pragma once

#include "policies/pool/readings/pool_interval.hpp"

namespace qscale {

/// Estimates how long the recent jobs held how many slots.
class JobSizeMeter {
 public:
  /// The share of its earlier evidence that a mean over the recent jobs keeps.
  static double kept_after(const PoolInterval& interval, double completions, double window);

  void learn(const PoolInterval& interval, double completions, double window);
  /// The same without a counter, from how much the number of jobs jitters.
  void learn_from_jitter(const PoolInterval& interval, double change_before, double window);

  /// 1/mu, in seconds.
  double service_time() const { return service_time_; }
  /// The mean number of slots that a job holds.
  double width() const { return job_seconds_ > 1e-9 ? needed_seconds_ / job_seconds_ : 1; }
  bool has_seen_an_end() const { return completions_ > 0.5; }
  /// Enough jobs have ended for the service time to be more than a guess.
  bool is_known() const { return completions_ > fewest_telling_jobs; }
  /// See PoolInterval.
  bool is_silent() const {
    return is_known() && silent_seconds_ > fewest_telling_jobs * running_seconds_ / completions_;
  }

  double expected_completions(double running_jobs, double seconds) const {
    return running_jobs * seconds / service_time_;
  }

  /// What is worth keeping across a restart.
  void fields(auto& archive) {
    archive(running_seconds_, completions_, job_seconds_, needed_seconds_, service_time_);
  }

 private:
  static constexpr double fewest_telling_jobs = 20;

  // Fading sums.
  double running_seconds_ = 0;
  double completions_ = 0;
  double job_seconds_ = 0;
  double needed_seconds_ = 0;

  double silent_seconds_ = 0;  ///< That jobs have run since one last ended.
  double service_time_ = 1;
};

}  // namespace qscale
