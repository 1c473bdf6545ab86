#include "policies/frequency/controller_governor.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {

std::size_t ControllerGovernor::react(CpuEvent event, const SimulatedCpus& cpus) {
  const Seconds period = controller_.settings().period;
  if (event == CpuEvent::timer) {
    last_tick_ = next_tick_++;
    tick(cpus);
    const auto needed = static_cast<std::int64_t>(std::ceil(controller_.quiet_until() / period));
    next_tick_ = std::max(next_tick_, needed);
  } else if (next_tick_ > last_tick_ + 1) {
    // An event ends a stretch of skipped ticks; one tick stands in for all of them.
    const auto passed = std::min(static_cast<std::int64_t>(cpus.time / period), next_tick_ - 1);
    if (passed > last_tick_) {
      last_tick_ = passed;
      SimulatedCpus then = at_last_tick_;
      const double seconds = (time_of(passed) - then.time).count();
      then.time = time_of(passed);
      then.job_seconds += seconds * static_cast<double>(then.jobs);
      then.busy_seconds += seconds * then.busy_cpus;
      tick(then);
    }
    next_tick_ = last_tick_ + 1;
  }
  return controller_.levels().front();
}

void ControllerGovernor::tick(const SimulatedCpus& cpus) {
  const FrequencySettings& settings = controller_.settings();
  const CpuQueue queue{settings.cpus, static_cast<double>(cpus.jobs), cpus.job_seconds,
                       cpus.busy_seconds};
  // Like the live loop, this knows the level that it asked for, not when that took effect.
  const double speed = settings.levels[controller_.levels().front()].speed;
  FrequencySnapshot snapshot{cpus.time, {&queue, 1}, {&speed, 1}};
  if (settings.reported_queue) snapshot.reported = queue;
  at_last_tick_ = cpus;
  if (!controller_.tick(snapshot)) return;

  const FrequencyWindow& window = controller_.last_window();
  predictions_.add(window.scored.predicted, window.scored.duration.count());
  FrequencyPlan plan = planner_.plan(window.request);
  controller_.adopt(plan);
  // Live, the plan is there by the next tick, which may be skipped here.
  controller_.tick(snapshot);
}

}  // namespace qscale
