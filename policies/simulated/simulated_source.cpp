#include "policies/simulated/simulated_source.hpp"

#include <array>

namespace qscale {
namespace {

/// As shares of the target, and about as far apart as Prometheus's default buckets.
constexpr std::array simulated_bounds{0.1, 0.25, 0.5, 1.0};

}  // namespace

SimulatedSource::SimulatedSource(const PoolSettings& settings, PoolCounters counters)
    : counters_(counters), has_slots_(settings.slots > 1) {
  const PoolGoal& goal = settings.goal;
  if (counters != PoolCounters::histogram && (counters != PoolCounters::both || !goal.percentile))
    return;
  LatencyHistogram latency{goal.target_response || counters == PoolCounters::histogram};
  for (const double share : simulated_bounds) {
    latency.buckets.push_back({share * goal.target().value_or(Seconds(1)).count()});
  }
  latency_ = latency;
}

void SimulatedSource::count(const SimulatedPool::ServedJob& job) {
  if (!latency_) return;
  const double from = counters_ == PoolCounters::histogram ? job.start : job.arrival;
  const double seconds = (latency_->includes_service ? job.finish : job.start) - from;
  latency_->jobs += 1;
  latency_->seconds += seconds;
  for (LatencyBucket& bucket : latency_->buckets) bucket.jobs += seconds <= bucket.seconds ? 1 : 0;
}

PoolQueue SimulatedSource::read(const SimulatedPool& pool, const PoolUsage& usage) const {
  const auto waiting = static_cast<double>(pool.waiting_jobs());
  if (counters_ == PoolCounters::waiting) return {.jobs = waiting, .counted = JobsCounted::waiting};
  if (counters_ == PoolCounters::histogram)
    return {.counted = JobsCounted::none, .latency = latency_};

  PoolQueue queue{.jobs = static_cast<double>(pool.jobs()), .latency = latency_};
  const bool counts_both = counters_ == PoolCounters::both;
  if (counts_both || counters_ == PoolCounters::arrivals) queue.arrivals = usage.arrivals;
  if (counts_both || counters_ == PoolCounters::completions) queue.completions = usage.completions;
  if (counts_both && has_slots_) queue.waiting_jobs = waiting;
  if (pool.needed_slots() > queue.jobs) {
    queue.busy_servers = pool.busy();
    queue.needed_servers = pool.needed_slots();
    queue.waiting_jobs = waiting;
    queue.widest_job = std::max(pool.widest_waiting(), 1);
  }
  return queue;
}

}  // namespace qscale
