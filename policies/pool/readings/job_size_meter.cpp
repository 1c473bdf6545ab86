#include "policies/pool/readings/job_size_meter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace qscale {
namespace {

// A mean job size is of this many windows, or of this many jobs if they take longer to come.
constexpr double remembered_windows = 8;
constexpr double fewest_remembered_jobs = 500;

}  // namespace

double JobSizeMeter::kept_after(const PoolInterval& interval, double completions, double window) {
  return 1 - std::clamp(std::min(interval.seconds / (remembered_windows * window),
                                 completions / fewest_remembered_jobs),
                        0.0, 0.5);
}

void JobSizeMeter::learn(const PoolInterval& interval, double completions, double window) {
  const double kept = kept_after(interval, completions, window);
  // A silence may be long jobs. But if several then end together, it was a stall.
  if (is_silent() && completions > 1) silent_seconds_ = 0;
  silent_seconds_ += interval.running_jobs() * interval.seconds;
  running_seconds_ *= kept;
  if (completions != 0) running_seconds_ += std::exchange(silent_seconds_, 0);
  completions_ = kept * completions_ + completions;
  job_seconds_ = kept * job_seconds_ + interval.jobs * interval.seconds;
  needed_seconds_ = kept * needed_seconds_ + interval.needed * interval.seconds;
  // Jobs that no reading has caught still took some time.
  service_time_ = std::max(running_seconds_ + silent_seconds_, interval.seconds / 2) /
                  std::max(completions_, 1.0);
}

/// Each arrival and departure adds 1 to the variance of the change in jobs, so the jitter of the
/// readings tells the traffic. Differencing twice removes the drift of a growing or draining queue.
void JobSizeMeter::learn_from_jitter(const PoolInterval& interval, double change_before,
                                     double window) {
  const double surprise = interval.jobs_change - change_before;
  const double expected = expected_completions(interval.running_jobs(), interval.seconds);
  // A burst is one event, and says little about job sizes.
  const double most = 4 + 8 * expected + 2 * std::abs(interval.jobs_change);
  learn(interval, std::min(surprise * surprise / 4, most) - interval.jobs_change / 2, window);
  // Jobs that come and go between two readings leave no jitter. With x the share of jobs replaced
  // in an interval, the jitter shows x + x^2/2 of them.
  const double replaced = std::sqrt(1 + 2 * interval.seconds / service_time_) - 1;
  service_time_ = -interval.seconds / std::log1p(-std::clamp(replaced, 1e-12, 0.9));
}

}  // namespace qscale
