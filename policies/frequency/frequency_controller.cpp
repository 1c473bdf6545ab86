#include "policies/frequency/frequency_controller.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "policies/frequency/model_support.hpp"

namespace qscale {
namespace {

constexpr Seconds window_length{1};
constexpr int most_unanswered_requests = 5;
/// Housekeeping stays below this. Above it, the CPUs wake far more often than the daemon does.
constexpr double most_busy_ratio_at_rest = 0.03;

bool is_plausible(const CpuQueue& queue) {
  return queue.jobs >= 0 && queue.jobs < 1e12 &&
         std::isfinite(queue.job_seconds + queue.busy_seconds);
}

std::size_t nearest_count(double jobs) {
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): never negative, and lround is a library call.
  return static_cast<std::size_t>(jobs + 0.5);
}

}  // namespace

FrequencyController::FrequencyController(FrequencySettings settings)
    : settings_(std::move(settings)),
      half_period_(settings_.period / 2),
      levels_(settings_.domains(), settings_.levels.size() - 1),
      wanted_(levels_),
      budget_(settings_),
      previous_(settings_.domain_of.size()),
      hidden_(settings_),
      was_crowded_(settings_.domain_of.size()),
      feedback_(settings_.cpus) {}

bool FrequencyController::tick(const FrequencySnapshot& snapshot) {
  if (!std::exchange(started_, true)) slice_start_ = last_observed_ = snapshot.time;
  if (!is_complete(snapshot)) {
    go_without_reading(snapshot.time);
    return false;
  }
  double run_queue = 0;
  int cpus = 0;
  for (std::size_t index = 0; index < snapshot.cpus.size(); ++index) {
    if (snapshot.is_parked(index)) continue;
    run_queue += snapshot.cpus[index].jobs;
    cpus += snapshot.cpus[index].online_cpus;
  }
  cpus = std::max(cpus, 1);
  const std::size_t jobs = nearest_count(snapshot.reported ? snapshot.reported->jobs : run_queue);

  if (observing_) {
    observe(snapshot, jobs);
  } else {
    begin_observing(snapshot);
  }
  if (snapshot.time >= end_of_slice() && snapshot.time > slice_start_) end_slice(snapshot.time);
  // The first window is short, so that a plan and a prediction are there soon after the start.
  const bool is_first = last_window_.scored.duration == Seconds(0);
  const Seconds length = is_first ? HiddenDemand::slice : window_length;
  const bool window_ended = window_.seconds > std::max(0.0, (length - half_period_).count());
  if (window_ended) end_window(snapshot, cpus);
  quotas_.observe(snapshot.quota_use);
  decide(snapshot, jobs, cpus);
  jobs_ = jobs;
  return window_ended;
}

void FrequencyController::adopt(FrequencyPlan& plan) {
  std::swap(plan_, plan);
  unanswered_requests_ = 0;
  window_prediction_ = plan_.predicted;
}

void FrequencyController::inherit(const FrequencyController& earlier) {
  load_ = earlier.load_;
  feedback_ = earlier.feedback_;
  hidden_ = earlier.hidden_;
  quotas_ = earlier.quotas_;
}

std::optional<Rest> FrequencyController::rest() const {
  // Nothing could wake it for a queue that an application reports.
  if (!is_idle_ || !observing_ || !plan_.rule || has_new_crowd_ || settings_.reported_queue) {
    return std::nullopt;
  }
  const std::size_t most_jobs = plan_.rule->most_jobs_at_first_level();
  if (jobs_ > most_jobs) return std::nullopt;
  Rest rest{slice_start_ + HiddenDemand::slice, most_jobs};
  if (settings_.cpus > 1 && most_jobs < std::numeric_limits<std::size_t>::max()) {
    // A second job makes a CPU crowded, however few the others have.
    rest.most_jobs_per_cpu = std::min<std::size_t>(most_jobs / settings_.cpus, 1);
    // It would end the rest at once.
    const auto is_beyond = [](const CpuQueue& cpu) { return nearest_count(cpu.jobs) > 1; };
    if (std::ranges::any_of(previous_, is_beyond)) return std::nullopt;
  }
  return rest;
}

bool FrequencyController::is_complete(const FrequencySnapshot& snapshot) const {
  return snapshot.cpus.size() == previous_.size() &&
         std::ranges::all_of(snapshot.cpus, is_plausible) &&
         (snapshot.reported ? is_plausible(*snapshot.reported) : !settings_.reported_queue);
}

void FrequencyController::go_without_reading(Seconds now) {
  observing_ = false;
  if (now - last_observed_ >= settings_.failsafe_timeout) {
    go_to_top(FrequencyReason::no_reading);
  } else if (reason_ != FrequencyReason::starting) {
    reason_ = FrequencyReason::holding;
  }
}

void FrequencyController::begin_observing(const FrequencySnapshot& snapshot) {
  observing_ = true;
  std::ranges::copy(snapshot.cpus, previous_.begin());
  previous_report_ = snapshot.reported.value_or(CpuQueue{});
  // The gap is cut out of the slice, so that a flickering sensor cannot hide saturation.
  slice_start_ += snapshot.time - last_observed_;
  last_observed_ = snapshot.time;
}

void FrequencyController::observe(const FrequencySnapshot& snapshot, std::size_t jobs) {
  const double seconds = (snapshot.time - last_observed_).count();
  last_observed_ = snapshot.time;
  Totals step{seconds};
  double running = 0;
  double running_speed = 0;
  for (std::size_t index = 0; index < previous_.size(); ++index) {
    const CpuQueue& cpu = snapshot.cpus[index];
    const CpuQueue before = std::exchange(previous_[index], cpu);
    if (cpu.online_cpus == 0) continue;
    const double speed = snapshot.speeds[settings_.domain_of[index]];
    const double busy = std::max(0.0, cpu.busy_seconds - before.busy_seconds);
    const double job_seconds = std::max(0.0, cpu.job_seconds - before.job_seconds);
    hidden_.add(index, busy / cpu.online_cpus, job_seconds / cpu.online_cpus, speed);
    if (snapshot.is_parked(index)) continue;
    step.cpu_seconds += seconds * cpu.online_cpus;
    step.job_seconds += job_seconds;
    step.busy_seconds += busy;
    step.work += busy * speed;
    // The small constant makes this the plain mean speed when nothing runs.
    const double weight = std::min<double>(cpu.jobs, cpu.online_cpus) + 1e-9;
    running += weight;
    running_speed += weight * speed;
  }
  const double speed = running > 0 ? running_speed / running : 1;
  if (snapshot.reported) {
    const CpuQueue before = std::exchange(previous_report_, *snapshot.reported);
    step.job_seconds = std::max(0.0, previous_report_.job_seconds - before.job_seconds);
  }
  // A queue that ends a rest is not the one that the rest had.
  if (seconds > 3 * half_period_.count()) jobs = nearest_count(step.job_seconds / seconds);
  if (snapshot.steering) feedback_.add(jobs, speed / snapshot.delivered.highest, seconds);

  busy_in_slice_ += step.busy_seconds;
  cpu_seconds_in_slice_ += step.cpu_seconds;
  window_.seconds += step.seconds;
  window_.cpu_seconds += step.cpu_seconds;
  window_.job_seconds += step.job_seconds;
  window_.busy_seconds += step.busy_seconds;
  window_.work += step.work;
}

void FrequencyController::end_slice(Seconds now) {
  const Seconds duration = now - slice_start_;
  const double busy_cpus = std::exchange(busy_in_slice_, 0) / duration.count();
  hidden_.end_slice(duration, busy_cpus,
                    std::exchange(cpu_seconds_in_slice_, 0) / duration.count());
  is_idle_ = busy_cpus < most_busy_ratio_at_rest * settings_.cpus;
  slice_start_ = now;
}

void FrequencyController::end_window(const FrequencySnapshot& snapshot, int cpus) {
  const Totals window = std::exchange(window_, {});
  const Seconds duration(window.seconds);
  last_window_.scored = {duration, std::exchange(window_prediction_, {})};
  if (window.cpu_seconds > 0) {
    last_window_.scored.observed = {
        .jobs = window.job_seconds / window.seconds,
        .busy_ratio = std::min(1.0, window.busy_seconds / window.cpu_seconds)};
  }

  load_.add(window.work / window.seconds, window.busy_seconds / window.seconds);
  quotas_.end_window(snapshot.quota_use,
                     window.busy_seconds > 0 ? window.work / window.busy_seconds : 1);
  feedback_.end_window(duration, snapshot.steering ? window.job_seconds : 0, plan_.slowdown(),
                       cpus);
  last_window_.slowdown = snapshot.steering ? feedback_.slowdown() : std::nullopt;
  if (last_window_.slowdown) *last_window_.slowdown *= snapshot.parking.slowdown;
  last_window_.request = {.load = load_.mean(),
                          .load_error = load_.standard_error(),
                          .cpus = cpus,
                          .allowance = settings_.goal.max_slowdown ? feedback_.allowance() : 1,
                          .delivered = snapshot.delivered,
                          .max_slowdown = snapshot.parking.max_slowdown};
  if (!snapshot.steering) last_window_.request.fixed_speed = load_.mean_speed();
  ++unanswered_requests_;
}

void FrequencyController::decide(const FrequencySnapshot& snapshot, std::size_t jobs, int cpus) {
  has_new_crowd_ = false;
  lone_servers_ = 0;
  if (unanswered_requests_ > most_unanswered_requests || !plan_.failure.empty()) {
    return go_to_top(FrequencyReason::no_plan);
  }
  if (!plan_.rule) return go_to_top(FrequencyReason::starting);

  reason_ = FrequencyReason::following_plan;
  const std::size_t common = follower_.level_for(*plan_.rule, jobs);
  std::ranges::fill(wanted_, common);
  if (plan_.rule->faster_share > 0 && common == plan_.rule->level_for(0)) {
    const double faster = plan_.rule->faster_share * static_cast<double>(wanted_.size());
    std::fill_n(wanted_.begin(), nearest_count(faster), common + 1);
  }
  const std::size_t fair_share = (std::max<std::size_t>(jobs, 1) + cpus - 1) / cpus;
  // A reported queue shows the demand of its own jobs, however long they keep a CPU busy.
  const bool demand_is_known = snapshot.reported && jobs > 0;
  for (std::size_t index = 0; index < previous_.size(); ++index) {
    const CpuQueue& cpu = snapshot.cpus[index];
    std::size_t& level = wanted_[settings_.domain_of[index]];
    if (const double load = hidden_.own_load(index); load > 0 && !snapshot.reported) {
      const std::size_t own = level_for_own_load(load, common);
      level = std::max(level, own);
      lone_servers_ += own > common ? 1 : 0;
    }
    if (hidden_.is_saturated(index) && !demand_is_known) {
      level = settings_.levels.size() - 1;
      reason_ = FrequencyReason::saturated;
    } else if (!snapshot.reported && cpu.online_cpus == 1 && cpus > 1 &&
               is_crowded(index, cpu.jobs, fair_share)) {
      // Jobs wait here, perhaps because they are pinned: act as if all CPUs were that crowded.
      level = std::max(level, plan_.rule->level_for(nearest_count(cpu.jobs * cpus)));
    }
  }
  leave_room_for_quotas();
  budget_.move(levels_, wanted_, snapshot.time);
}

bool FrequencyController::is_crowded(std::size_t index, double jobs, std::size_t fair_share) {
  if (!settings_.has_dear_changes()) return nearest_count(jobs) > 1;
  // Jobs that wait because every CPU has its share are the table's business.
  const bool has_waiting_job = nearest_count(jobs) > fair_share;
  // Among many CPUs a job waits somewhere at most ticks, and has moved on before a write lands.
  const bool had_one = std::exchange(was_crowded_[index], has_waiting_job ? 1 : 0) != 0;
  has_new_crowd_ = has_new_crowd_ || (has_waiting_job && !had_one);
  return has_waiting_job && had_one;
}

/// A lone server's response time goes with 1 / (speed - load). This level slows it no more than the
/// goal allows, nor than the common one slows a job that never waits.
std::size_t FrequencyController::level_for_own_load(double load, std::size_t common) const {
  const std::optional<double>& goal = settings_.goal.max_slowdown;
  const double for_a_lone_job = std::max(settings_.levels[common].speed, goal ? 1 / *goal : 0);
  return level_reaching(settings_.levels, std::lerp(for_a_lone_job, 1.0, load));
}

void FrequencyController::leave_room_for_quotas() {
  if (quotas_.least_speed() == 0) return;
  const std::size_t least = quotas_.least_speed() < 1
                                ? level_reaching(settings_.levels, quotas_.least_speed())
                                : settings_.levels.size() - 1;
  for (std::size_t& level : wanted_) {
    if (level >= least) continue;
    level = least;
    if (reason_ == FrequencyReason::following_plan) reason_ = FrequencyReason::quota;
  }
}

void FrequencyController::go_to_top(FrequencyReason reason) {
  std::ranges::fill(levels_, settings_.levels.size() - 1);
  reason_ = reason;
}

}  // namespace qscale
