#include "policies/pool/controller_rule.hpp"

namespace qscale {

PoolSnapshot ControllerRule::snapshot(const SimulatedPool& pool, const PoolUsage& usage) const {
  PoolQueue queue{.jobs = static_cast<double>(pool.jobs())};
  if (counters_ == PoolCounters::both || counters_ == PoolCounters::arrivals) {
    queue.arrivals = usage.arrivals;
  }
  if (counters_ == PoolCounters::both || counters_ == PoolCounters::completions) {
    queue.completions = usage.completions;
  }
  if (pool.needed_servers() > queue.jobs) {
    queue.busy_servers = pool.busy();
    queue.needed_servers = pool.needed_servers();
    queue.waiting_jobs = static_cast<double>(pool.waiting_jobs());
    queue.widest_job = std::max(pool.widest_waiting(), 1);
  }
  return {
      .time = Seconds(pool.now()),
      .queue = queue,
      .servers = {.setup = pool.starting(), .on = pool.ready(), .draining = pool.draining()},
      .finished_setup = pool.starting() < starting_ ? std::optional(setup_time_) : std::nullopt};
}

void ControllerRule::on_timer(SimulatedPool& pool, const PoolUsage& usage) {
  const std::size_t windows = controller_.scores().windows();
  const PoolDecision decision = controller_.decide(snapshot(pool, usage));
  pool.resize(decision.servers);
  starting_ = pool.starting();
  ++steps_;
  servers_.add(decision.predicted_servers, 1);
  if (controller_.scores().windows() == windows) return;

  const ScoredWindow& window = controller_.scores().latest();
  const double rate =
      window.predicted.jobs.value_or(0) / window.predicted.response_seconds.value_or(1);
  for (const MeasureField& field : measure_fields) {
    const auto member = field.member;
    const bool per_job = member == &Measures::wait_seconds || member == &Measures::response_seconds;
    predictions_[member].add(window.predicted.*member,
                             window.duration.count() * (per_job ? rate : 1));
  }
}

}  // namespace qscale
