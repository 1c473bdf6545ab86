#include "daemon/frequency/frequency_loop.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include <pthread.h>

#include "daemon/support/clock.hpp"

namespace qscale {

FrequencyLoop::FrequencyLoop(RunQueueSensor& sensor, std::vector<FrequencyGroup*> groups)
    : sensor_(sensor),
      groups_(std::move(groups)),
      last_tick_(monotonic_now()),
      last_audit_(monotonic_now()) {
  sensor_.refresh(monotonic_now());
  planner_ = std::jthread([this](const std::stop_token& stop) { run_planner(stop); });
  control_ = std::jthread([this](const std::stop_token& stop) { run_control(stop); });
}

FrequencyLoop::~FrequencyLoop() {
  planner_.request_stop();
  planner_wakeup_.signal();
  control_.request_stop();
  control_wakeup_.signal();
}

Seconds FrequencyLoop::silence() const {
  return monotonic_now() - std::min(last_tick_.load(), last_audit_.load());
}

void FrequencyLoop::run_control(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "qscale-control");
  Seconds period(1);
  for (const FrequencyGroup* group : groups_) {
    period = std::min(period, group->layout().settings.period);
  }
  std::vector<CpuQueue> queues(sensor_.cpu_count());
  std::vector<std::size_t> most_jobs(queues.size());
  Seconds due = monotonic_now();
  Seconds lateness{};
  Seconds lateness_since = due;
  while (!stop.stop_requested()) {
    const Seconds now = monotonic_now();
    const std::span<const CpuQueue> reading(queues.data(),
                                            sensor_.read(now, queues) ? queues.size() : 0);
    bool needs_plan = false;
    for (FrequencyGroup* group : groups_) needs_plan = group->tick(now, reading) || needs_plan;
    if (needs_plan) planner_wakeup_.signal();

    lateness = std::max(lateness, now - due);
    if (now - lateness_since >= Seconds(1)) {
      worst_lateness_ = std::exchange(lateness, {});
      lateness_since = now;
    }
    const Seconds end = monotonic_now();
    busy_ = busy_.load() + (end - now);
    ++ticks_;
    last_tick_ = end;
    // Ticks that were missed are dropped, not made up for.
    due += period * (1 + std::floor(std::max(0.0, (end - due) / period)));
    due = wait_for_tick(due, period, most_jobs);
  }
}

/// Waits until `due`, or longer if every controller can rest. Returns when the tick became due.
Seconds FrequencyLoop::wait_for_tick(Seconds due, Seconds period,
                                     std::span<std::size_t> most_jobs) {
  // The kernel's housekeeping is over sooner than this, and no level would help it.
  constexpr double patience_in_periods = 0.1;
  // A longer patience is noticed only by the scheduler's tick, which may be this far off.
  constexpr Seconds longest_scheduler_tick{0.01};
  constexpr Seconds period_without_alarm{0.1};

  std::ranges::fill(most_jobs, std::numeric_limits<std::size_t>::max());
  Seconds until = Seconds::max();
  for (const FrequencyGroup* group : groups_) {
    until = std::min(until, group->rest(most_jobs).value_or(due));
  }
  if (until > due) {
    const int alarm = sensor_.set_alarm(
        most_jobs, period < longest_scheduler_tick ? Seconds(0) : patience_in_periods * period);
    if (alarm < 0) until = std::min(until, due - period + period_without_alarm);
    control_wakeup_.wait(until - monotonic_now(), {alarm, POLLIN, 0});
    sensor_.clear_alarm();
    due = std::max(due, std::min(until, monotonic_now()));
  }
  sleep_until(due);
  return due;
}

void FrequencyLoop::run_planner(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "qscale-planner");
  constexpr Seconds audit_period(0.25);
  CpuQuotas quotas;
  std::size_t first_in_turn = 0;
  Seconds next_audit = monotonic_now() + audit_period;
  while (!stop.stop_requested()) {
    planner_wakeup_.wait(next_audit - monotonic_now());
    const OwnWork not_a_job;
    for (FrequencyGroup* group : groups_) group->plan();
    const Seconds now = monotonic_now();
    // Somewhat early is fine, and lets one wake-up serve both a plan and an audit.
    if (now < next_audit - audit_period / 4) continue;
    next_audit = now + audit_period;
    last_audit_ = now;
    sensor_.refresh(now);
    quotas.refresh(now);
    // With `pinned` there is a group for each policy, and they take turns as policies do.
    AuditRound round(now);
    for (std::size_t place = 0; place < groups_.size(); ++place) {
      FrequencyGroup& group = *groups_[(first_in_turn + place) % groups_.size()];
      round.has_turn = place < FrequencyActuator::policies_per_audit;
      group.audit(round);
      group.follow_quotas(quotas);
    }
    first_in_turn += FrequencyActuator::policies_per_audit;
  }
}

}  // namespace qscale
