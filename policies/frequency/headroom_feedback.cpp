#include "policies/frequency/headroom_feedback.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/models/processor_sharing.hpp"

namespace qscale {

HeadroomFeedback::HeadroomFeedback(int most_cpus) : observed_(default_table_size(most_cpus)) {}

void HeadroomFeedback::end_window(Seconds duration, double job_seconds, double planned_slowdown,
                                  int cpus) {
  constexpr Seconds memory{60};
  // Added to both delays, so that the allowance returns once plans run at top speed.
  constexpr double negligible_delay = 0.02;

  job_seconds_ += job_seconds;
  promised_job_seconds_at_top_ += job_seconds / planned_slowdown;
  slowdown_ = observed_.slowdown(cpus);
  allowance_ = 1;
  if (slowdown_ && promised_job_seconds_at_top_ > 0) {
    const double promised = std::max(0.0, job_seconds_ / promised_job_seconds_at_top_ - 1);
    const double suffered = std::max(0.0, *slowdown_ - 1);
    allowance_ = std::min(1.0, (promised + negligible_delay) / (suffered + negligible_delay));
  }

  const double kept = job_seconds_ < 1e-9 ? 0 : std::exp(-duration / memory);
  observed_.fade(kept);
  job_seconds_ *= kept;
  promised_job_seconds_at_top_ *= kept;
}

}  // namespace qscale
