#include "daemon/replay/cpu_simulation.hpp"

#include <algorithm>
#include <limits>

#include "analysis/support/input_error.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {
namespace {

constexpr Seconds end_of_time(std::numeric_limits<double>::infinity());

}  // namespace

CpuSimulation::CpuSimulation(const FrequencySettings& settings, std::unique_ptr<Station> station,
                             Governor& governor, Seconds switch_delay)
    : levels_(settings.levels),
      cpus_(settings.cpus),
      idle_watts_(settings.idle_watts),
      station_(std::move(station)),
      governor_(governor),
      switch_delay_(switch_delay),
      state_{.level = levels_.size() - 1},
      requested_level_(state_.level),
      timer_(governor.next_timer()) {}

void CpuSimulation::admit(const Job& job) {
  offered_work_ += job.size;
  if (std::max(job.arrival + job.size, offered_work_ / cpus_) > longest_span.count()) {
    throw InputError(
        "job {} takes the trace past the limit of {} of simulated time; check that "
        "arrivals and sizes are in seconds",
        result_.jobs + 1, format_duration(longest_span));
  }
  run_until(job.arrival);
  station_->admit(job);
  ++result_.jobs;
  notify(CpuEvent::arrival);
}

void CpuSimulation::run_until(double time) {
  while (step(Seconds(time))) {
  }
  advance_to(Seconds(time));
}

ReplayTotals CpuSimulation::totals_at(double time) {
  while (step(Seconds(time))) {
  }
  // Advancing to `time` would round the sums differently from a replay that nobody watches.
  const double rest = time - state_.time.count();
  const auto arrived = static_cast<double>(result_.jobs);
  const auto present = static_cast<double>(state_.jobs);
  ReplayTotals totals{
      .arrival_rate = {arrived, time},
      .load = {offered_work_, time},
      .level = {1e3 * kilohertz_seconds_ + rest * levels_[state_.level].frequency.hertz(), time}};
  MeasureSums& observed = totals.observed;
  observed[&Measures::jobs] = {state_.job_seconds + rest * present, time};
  observed[&Measures::busy_ratio] = {state_.busy_seconds + rest * state_.busy_cpus, time * cpus_};
  observed[&Measures::wait_seconds] = {waiting_job_seconds_ + rest * waiting_jobs_,
                                       arrived - present};
  observed[&Measures::response_seconds] = {response_sum_, arrived - present};
  observed[&Measures::power_watts] = {joules_ + rest * watts(), time};
  return totals;
}

ReplayResult CpuSimulation::finish() {
  while (state_.jobs > 0 && step(end_of_time)) {
  }
  const double span = state_.time.count();
  const auto jobs = static_cast<double>(std::max<std::size_t>(result_.jobs, 1));
  result_.mean_jobs = span > 0 ? state_.job_seconds / span : 0;
  result_.mean_wait_seconds = waiting_job_seconds_ / jobs;
  result_.mean_response_seconds = response_sum_ / jobs;
  result_.p99_response_seconds = responses_.quantile(0.99);
  result_.mean_watts = span > 0 ? joules_ / span : cpus_ * idle_watts_;
  result_.mean_servers = cpus_;
  return result_;
}

bool CpuSimulation::step(Seconds limit) {
  const double speed = levels_[state_.level].speed;
  const Seconds departure = state_.time + Seconds(station_->work_to_departure() / speed);
  const Seconds reorder = state_.time + Seconds(station_->work_to_reorder() / speed);
  const Seconds switch_time = pending_.empty() ? end_of_time : pending_.front().time;
  const Seconds next = std::min({departure, reorder, switch_time, timer_});
  if (next > limit || next == end_of_time) return false;

  advance_to(next);
  if (next == departure) {
    const double response = next.count() - station_->depart().arrival;
    response_sum_ += response;
    responses_.add(response);
    notify(CpuEvent::departure);
  } else if (next == reorder) {
    station_->reorder();
  } else if (next == switch_time) {
    state_.level = pending_.front().level;
    pending_.pop_front();
  } else {
    notify(CpuEvent::timer);
  }
  return true;
}

void CpuSimulation::advance_to(Seconds time) {
  const double elapsed = (time - state_.time).count();
  const Level& level = levels_[state_.level];
  station_->serve(elapsed * level.speed);
  state_.time = time;
  state_.job_seconds += elapsed * static_cast<double>(state_.jobs);
  state_.busy_seconds += elapsed * state_.busy_cpus;
  waiting_job_seconds_ += elapsed * waiting_jobs_;
  joules_ += elapsed * watts();
  kilohertz_seconds_ += elapsed * level.frequency.count;
}

double CpuSimulation::watts() const {
  return state_.busy_cpus * levels_[state_.level].busy_watts +
         (cpus_ - state_.busy_cpus) * idle_watts_;
}

void CpuSimulation::notify(CpuEvent event) {
  if (event != CpuEvent::timer) {
    state_.jobs = station_->jobs();
    state_.busy_cpus = station_->busy_servers();
    waiting_jobs_ = static_cast<double>(station_->waiting_jobs());
  }
  const std::size_t level = governor_.react(event, state_);
  timer_ = governor_.next_timer();
  if (level == requested_level_) return;
  requested_level_ = level;
  ++result_.switches;
  if (switch_delay_ > Seconds(0)) {
    pending_.push_back({state_.time + switch_delay_, level});
  } else {
    state_.level = level;
  }
}

}  // namespace qscale
