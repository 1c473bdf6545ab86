#include "policies/pool/pool_meter.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

/// A mean job size needs this many jobs behind it, however long they take to come.
constexpr double fewest_remembered_jobs = 500;

bool is_count(double value) { return value >= 0 && value < 1e15; }

/// Nothing if the counter is absent or was reset.
std::optional<double> counter_rise(std::optional<double> before, std::optional<double> now) {
  if (before && now && is_count(*now - *before)) return *now - *before;
  return std::nullopt;
}

std::optional<double> counted_completions(const PoolQueue& before, const PoolQueue& queue) {
  if (const auto arrivals = counter_rise(before.arrivals, queue.arrivals)) {
    return *arrivals - (queue.jobs - before.jobs);
  }
  return counter_rise(before.completions, queue.completions);
}

}  // namespace

bool is_usable(const PoolQueue& queue) {
  return is_count(queue.jobs) && is_count(queue.busy_servers.value_or(0)) &&
         is_count(queue.needed_servers.value_or(0)) && is_count(queue.waiting_jobs.value_or(0));
}

std::optional<PoolInterval> PoolMeter::read(const PoolSnapshot& snapshot, double memory) {
  if (!snapshot.queue) return std::nullopt;
  const PoolQueue& queue = *snapshot.queue;
  if (!before_ || snapshot.time <= before_->time) {
    before_ = {snapshot.time, queue, 0};
    return std::nullopt;
  }
  PoolInterval interval{.seconds = (snapshot.time - before_->time).count(), .jobs = queue.jobs};
  interval.needed = std::max(queue.jobs, queue.needed_servers.value_or(0));
  interval.needed_change =
      interval.needed - std::max(before_->queue.jobs, before_->queue.needed_servers.value_or(0));
  interval.busy = std::min(interval.needed, queue.busy_servers.value_or(snapshot.servers.on +
                                                                        snapshot.servers.draining));
  if (queue.waiting_jobs) {
    interval.waiting_jobs = std::min(*queue.waiting_jobs, queue.jobs);
  } else if (interval.needed > interval.busy) {
    interval.waiting_jobs = queue.jobs * (1 - interval.busy / interval.needed);
  }

  interval.jobs_change = queue.jobs - before_->queue.jobs;
  auto counted = counted_completions(before_->queue, queue);
  if (counted && completions_ > 20) {
    // A counter that leaps would make jobs look instant, and so the pool too large.
    const double expected = expected_completions(interval.running_jobs() + 1, interval.seconds);
    counted = std::min(*counted, 100 * (1 + expected));
  }
  interval.counted = counted.has_value();
  if (counted) {
    learn(interval, *counted, memory);
  } else if (!queue.arrivals && !queue.completions) {
    learn(interval, inferred_completions(interval), memory);
  }
  interval.arrivals =
      counted.value_or(expected_completions(interval.running_jobs(), interval.seconds)) +
      interval.jobs_change;
  before_ = {snapshot.time, queue, interval.jobs_change};
  return interval;
}

/// Each arrival and departure adds 1 to the variance of the change in jobs, so the jitter of the
/// readings tells the traffic. Differencing twice removes the drift of a growing or draining queue.
double PoolMeter::inferred_completions(const PoolInterval& interval) const {
  const double surprise = interval.jobs_change - (before_ ? before_->jobs_change : 0);
  const double expected = expected_completions(interval.running_jobs(), interval.seconds);
  // A burst is one event, and says little about job sizes.
  const double most = 4 + 8 * expected + 2 * std::abs(interval.jobs_change);
  return std::min(surprise * surprise / 4, most) - interval.jobs_change / 2;
}

void PoolMeter::learn(const PoolInterval& interval, double completions, double memory) {
  const double kept =
      1 - std::clamp(std::min(interval.seconds / memory, completions / fewest_remembered_jobs), 0.0,
                     0.5);
  running_seconds_ = kept * running_seconds_ + interval.running_jobs() * interval.seconds;
  completions_ = kept * completions_ + completions;
  job_seconds_ = kept * job_seconds_ + interval.jobs * interval.seconds;
  needed_seconds_ = kept * needed_seconds_ + interval.needed * interval.seconds;
  // Jobs that no reading has caught still took some time.
  service_time_ = std::max(running_seconds_, interval.seconds / 2) / std::max(completions_, 1.0);
  if (interval.counted) return;
  // Jobs that come and go between two readings leave no jitter. With x the share of jobs replaced
  // in an interval, the jitter shows x + x^2/2 of them.
  const double replaced = std::sqrt(1 + 2 * interval.seconds / service_time_) - 1;
  service_time_ = -interval.seconds / std::log1p(-std::clamp(replaced, 1e-12, 0.9));
}

}  // namespace qscale
