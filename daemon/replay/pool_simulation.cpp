#include "daemon/replay/pool_simulation.hpp"

#include "analysis/support/input_error.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {

PoolSimulation::PoolSimulation(const PoolSettings& settings, int initial, PoolRule& rule,
                               const std::optional<CapacityCurve>& curve)
    : settings_(settings),
      server_work_rate_(curve ? curve->work_rate(settings.slots) : settings.slots),
      rule_(rule),
      pool_(initial, {.mean = settings.setup_time.count()}, 1, settings.slots, rule.placement(),
            curve),
      size_(initial) {}

Seconds PoolSimulation::longest_span(const PoolSettings& settings) {
  constexpr double most_periods = 1e8;
  constexpr Seconds ten_years(3653 * 86400.0);
  return std::min(most_periods * settings.period, ten_years);
}

void PoolSimulation::check(const Job& job) {
  const auto number = static_cast<std::size_t>(totals_.usage.arrivals) + 1;
  if (job.servers > settings_.max) {
    throw InputError("job {} needs {} servers, but the pool has at most {}; allow it more", number,
                     job.servers, settings_.max);
  }
  if (job.servers > 1 && settings_.slots > 1) {
    throw InputError("job {} holds {} servers, which jobs that share a server cannot; remove slots",
                     number, job.servers);
  }
  offered_work_ += job.size * job.servers / server_work_rate_;
  const Seconds longest = longest_span(settings_);
  if (std::max(job.arrival + job.size, offered_work_ / settings_.max) > longest.count()) {
    throw InputError(
        "job {} takes the trace past the limit of {} of simulated time; check the units of the "
        "trace, or lengthen the pool's period",
        number, format_duration(longest));
  }
}

void PoolSimulation::admit(const Job& job) {
  check(job);
  run_until(job.arrival);
  pool_.admit(job);
  ++totals_.usage.arrivals;
  rule_.on_event(pool_);
  note_size();
}

void PoolSimulation::run_until(double time) {
  while (step(time)) {
  }
  account_until(time, totals_);
  pool_.advance_to(time);
  at_last_arrival_ = totals_;
}

ReplayTotals PoolSimulation::totals_at(double time) {
  while (step(time)) {
  }
  Totals now = totals_;
  account_until(time, now);
  const PoolUsage& usage = now.usage;
  const double idle = idle_seconds(usage);
  ReplayTotals totals{{usage.arrivals, time}, {offered_work_, time}, {usage.powered, time}};
  MeasureSums& observed = totals.observed;
  observed[&Measures::jobs] = {now.job_seconds, time};
  observed[&Measures::busy_ratio] = {usage.busy, usage.serving};
  observed[&Measures::wait_seconds] = {wait_sum_, usage.completions};
  observed[&Measures::response_seconds] = {response_sum_, usage.completions};
  if (settings_.goal.percentile) observed[&Measures::late_ratio] = {late_jobs_, usage.completions};
  observed[&Measures::power_watts] = {
      settings_.power.watts(usage.powered - idle, idle, settings_.max * time - usage.powered),
      time};
  return totals;
}

ReplayResult PoolSimulation::finish() {
  while (pool_.jobs() > 0 && step(std::numeric_limits<double>::max())) {
  }
  // Jobs that all come at once leave no span between arrivals.
  const Totals& totals = at_last_arrival_.time > 0 ? at_last_arrival_ : totals_;
  const auto mean = [&](double integral) { return totals.time > 0 ? integral / totals.time : 0; };
  const double jobs = std::max(totals_.usage.arrivals, 1.0);
  const double powered = totals.time > 0 ? mean(totals.usage.powered) : pool_.powered();
  const double idle = totals.time > 0 ? mean(idle_seconds(totals.usage)) : powered;
  ReplayResult result{
      .jobs = static_cast<std::size_t>(totals_.usage.completions),
      .mean_jobs = mean(totals.job_seconds),
      .mean_wait_seconds = wait_sum_ / jobs,
      .mean_response_seconds = response_sum_ / jobs,
      .p99_response_seconds = responses_.quantile(0.99),
      .mean_watts = settings_.power.watts(powered - idle, idle, settings_.max - powered),
      .mean_servers = powered,
      .switches = switches_};
  const double server_days = Seconds(totals.usage.powered) / std::chrono::days(1);
  result.starts_per_server_day =
      server_days > 0 ? static_cast<double>(totals.starts) / server_days : 0;
  const PoolGoal& goal = settings_.goal;
  if (const auto allowed = goal.late_share()) {
    result.late_ratio = late_jobs_ / jobs;
    result.goal_ratio = late_jobs_ / jobs / *allowed;
  } else if (const auto target = goal.target()) {
    result.goal_ratio = (goal.target_response ? response_sum_ : wait_sum_) / jobs / target->count();
  }
  return result;
}

double PoolSimulation::idle_seconds(const PoolUsage& usage) const {
  return usage.powered - usage.starting - usage.busy / settings_.slots;
}

void PoolSimulation::count(const SimulatedPool::ServedJob& job) {
  const double wait = job.start - job.arrival;
  const double response = job.finish - job.arrival;
  ++totals_.usage.completions;
  wait_sum_ += wait;
  response_sum_ += response;
  responses_.add(response);
  const PoolGoal& goal = settings_.goal;
  if (Seconds(goal.target_response ? response : wait) > goal.target()) ++late_jobs_;
}

bool PoolSimulation::step(double limit) {
  const double event = pool_.next_event();
  const double timer = rule_.next_timer(pool_);
  if (std::min(event, timer) > limit) return false;
  account_until(std::min(event, timer), totals_);
  if (timer < event) {
    pool_.advance_to(timer);
    rule_.on_timer(pool_, totals_.usage);
  } else {
    if (const auto job = pool_.handle_event()) {
      count(*job);
      rule_.on_served(*job);
    }
    rule_.on_event(pool_);
  }
  note_size();
  return true;
}

void PoolSimulation::account_until(double time, Totals& totals) const {
  const double elapsed = time - totals.time;
  totals.time = time;
  totals.starts = pool_.setups_begun();
  totals.job_seconds += elapsed * static_cast<double>(pool_.jobs());
  totals.usage.busy += elapsed * pool_.busy();
  totals.usage.serving += elapsed * static_cast<double>(pool_.busy() + pool_.free_slots());
  totals.usage.starting += elapsed * pool_.starting();
  totals.usage.powered += elapsed * pool_.powered();
  totals.usage.needed += elapsed * pool_.needed_slots();
}

void PoolSimulation::note_size() {
  if (pool_.size() != size_) ++switches_;
  size_ = pool_.size();
}

}  // namespace qscale
