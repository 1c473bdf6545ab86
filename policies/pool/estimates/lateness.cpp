#include "policies/pool/estimates/lateness.hpp"

#include <cmath>
#include <utility>

#include "analysis/models/erlang_c.hpp"

namespace qscale {
namespace {

/// Until jobs have been seen at full speed, no more of the goal than this is blamed on their
/// service. The rest calls for servers.
constexpr double most_unproven_share = 0.8;
/// Where service alone breaks the goal, waiting may add this share to the damage.
constexpr double tolerated_worsening = 0.1;
/// The odds of being late grow with the fourth power of the slowdown. Near the 95th percentile the
/// power is 3 for exponential job sizes, and 2 to 7 for usual lognormal ones.
double raised_odds(double slowdown) { return slowdown * slowdown * slowdown * slowdown; }
double slowdown_at(double raised) { return std::sqrt(std::sqrt(raised)); }
// So many jobs are remembered, and tell the odds, that the goal allows this many to be late.
constexpr double remembered_late_jobs = 200;
constexpr double telling_late_jobs = 40;
/// Where only averages are seen, slots that are fuller than this hide too much waiting.
constexpr double calm_share = 0.7;

}  // namespace

void Lateness::update(const PoolGoal& goal, const PoolInterval& interval, const PoolTiming& timing,
                      const CapacityMeter& capacity) {
  goal_ = goal;
  limit_ = goal.target().value_or(Seconds(1)).count();
  if (judge(interval)) limit_ = interval.latency->bound_for(limit_).value_or(limit_);
  service_ = timing.service;
  window_ = timing.window;
  const double calm_below = interval.capacity * (interval.shows_queue ? 1 : calm_share);
  calm_seconds_ = interval.needed < calm_below ? calm_seconds_ + interval.seconds : 0;
  if (const auto present = capacity.present_class(); present && goal.target_response && is_calm())
    learn_service_times(interval, *present);
  share_out(capacity);
  count_arrivals(interval);
}

void Lateness::learn_service_times(const PoolInterval& interval, std::size_t present_class) {
  const auto ended = judge(interval);
  if (!ended) return;
  const double remembered = remembered_late_jobs / goal_.late_share().value_or(1);
  for (JudgedJobs& each : calm_) {
    const double kept = kept_share(ended->jobs, remembered);
    each = {kept * each.jobs, kept * each.late};
  }
  calm_[present_class].jobs += ended->jobs - interval.refused;
  calm_[present_class].late += ended->late - interval.refused;
}

/// Of a job at full speed, as the jobs on the emptiest servers tell them. These are at least so
/// many that `enough` of them may be late.
Lateness::Odds Lateness::late_odds(const CapacityMeter& capacity, double enough) const {
  const double allowed = goal_.late_share().value_or(1);
  // Exponential sizes are the first guess, and weigh as much as the jobs of which one may be late.
  Odds odds{std::min(std::exp(-limit_ / service_) / allowed, 0.5), 1 / allowed};
  for (std::size_t index = 0; index < calm_.size() && odds.jobs * allowed < enough; ++index) {
    const JudgedJobs& each = calm_[index];
    const double slowdown = each.jobs > 0 ? capacity.slowdown_in(index) : 1;
    // Where most of the slowed jobs are late, the odds say little.
    if (slowdown > 1 && 2 * each.late > each.jobs) continue;
    odds.jobs += each.jobs;
    odds.late += each.late;
    odds.in_time += (each.jobs - each.late) * raised_odds(slowdown);
  }
  return odds;
}

void Lateness::share_out(const CapacityMeter& capacity) {
  const double whole = goal_.late_share().value_or(limit_);
  double alone = goal_.target_response ? service_ : 0;
  double doubt = 0;
  slack_ = std::max(limit_ - alone, tolerated_worsening * limit_);
  if (goal_.target_response && goal_.percentile) {
    const Odds emptiest = late_odds(capacity, telling_late_jobs);
    alone = emptiest.late / (emptiest.late + emptiest.in_time);
    doubt = 3 * std::sqrt(whole / (emptiest.jobs + 1));
    const Odds all = late_odds(capacity, HUGE_VAL);
    late_odds_ =
        capacity.curve().slope > 0 ? all.late / all.in_time : emptiest.late / emptiest.in_time;
  }
  set_aside_ =
      capacity.has_seen_full_speed() ? alone : std::min(alone, most_unproven_share * whole);
  allowance_ = std::max(whole - set_aside_, tolerated_worsening * set_aside_);
  service_alone_ = set_aside_ > whole + doubt ? std::optional(alone) : std::nullopt;

  // For a percentile, the mean wait that leaves the allowed share late if waits are exponential.
  tolerated_wait_ = goal_.percentile ? slack_ / -std::log(whole)
                    : goal_.target() ? allowance_
                                     : service_;
  const bool has_odds = goal_.percentile && goal_.target_response;
  const double base = has_odds ? late_odds_ : alone;
  const double room = base > 0 ? 1 + allowance_ / base : 1e9;
  tolerated_slowdown_ = has_odds ? slowdown_at(room) : room;
}

void Lateness::count_arrivals(const PoolInterval& interval) {
  arrivals_ = {interval.seconds, interval.arrivals};
  if (!goal_.percentile) return;
  const Total now{totals_.back().time + interval.seconds, totals_.back().jobs + interval.arrivals};
  totals_.push_back(now);
  const double deadline = now.time - slack_;
  while (totals_[1].time < deadline) totals_.pop_front();
  const double share = (deadline - totals_[0].time) / (totals_[1].time - totals_[0].time);
  const double due_total = std::lerp(totals_[0].jobs, totals_[1].jobs, std::max(share, 0.0));
  arrivals_.due = due_total - std::exchange(due_total_, due_total);
  arrivals_.younger = now.jobs - due_total;
}

double Lateness::made_late_by(double slowdown) const {
  if (slowdown <= 1) return 0;
  const double odds = late_odds_ * raised_odds(slowdown);
  return odds / (1 + odds) - late_odds_ / (1 + late_odds_);
}

double Lateness::modelled(const Arrivals& arrivals, double waiting, double running,
                          double slowdown) const {
  if (!goal_.percentile) {
    const double slowed = goal_.target_response ? running * (1 - 1 / slowdown) : 0;
    return (waiting + slowed) * arrivals.seconds / allowance_;
  }
  double late = arrivals.jobs * made_late_by(slowdown);
  // First come, first served: whoever waits beyond the younger jobs is late, and so were those who
  // have just been taken.
  if (const double overdue = waiting - std::max(arrivals.younger, 0.5); overdue > 0) {
    const double taken = running / slowdown * arrivals.seconds / service_;
    late =
        std::max(late, std::min(2 * overdue, 1.0) * std::min(arrivals.due, overdue + 0.5 + taken));
  }
  return late / allowance_;
}

double Lateness::by_chance(double load, double slots) const {
  // With so many standard deviations to spare, no job finds the slots full.
  constexpr double ample = 5;
  if (!(load > 0) || slots > load + ample * (1 + std::sqrt(load))) return 0;
  // No more jobs can gather than come before the pool reacts.
  const double turnover = window_ / service_;
  const double gathered = std::max(0.0, load - slots) * turnover + std::sqrt(2 * load * turnover);
  double wait = service_ * gathered / load;
  if (slots > load) wait = std::min(wait, service_ / (slots - load));
  const double waits = approximate_wait_probability(slots, load);
  return waits * (goal_.percentile ? std::exp(-slack_ / wait) : wait) / allowance_;
}

double Lateness::late_share(double jobs, double slots, double slowdown) const {
  const double without_wait = late_odds_ / (1 + late_odds_) + made_late_by(slowdown);
  // Late unless so many jobs end in time. The logistic curve stands for the Poisson distribution.
  constexpr double logistic_scale = 3.4;
  const double ahead = jobs - slots + 1;
  const double ending = slots * slack_ / (service_ * slowdown);
  if (ahead <= 0) return without_wait;
  const double waits_longer =
      ahead <= 1
          ? ahead * std::exp(-ending)
          : 1 / (1 + std::exp(logistic_scale * (std::sqrt(ending) - std::sqrt(ahead - 0.25))));
  return std::lerp(without_wait, 1, waits_longer);
}

std::optional<JudgedJobs> Lateness::judge(const PoolInterval& interval) const {
  const auto target = goal_.target();
  const auto& ended = interval.latency;
  if (!target || !goal_.percentile || !ended ||
      ended->includes_service != goal_.target_response.has_value() ||
      !ended->bound_for(target->count())) {
    return std::nullopt;
  }
  return JudgedJobs{ended->jobs + interval.refused,
                    ended->jobs - ended->jobs_within(limit_) + interval.refused};
}

std::optional<JudgedJobs> Lateness::judge_exactly(const PoolInterval& interval) const {
  return Seconds(limit_) == goal_.target() ? judge(interval) : std::nullopt;
}

double Lateness::measured(const PoolInterval& interval) const {
  const auto in_queue = [&](double waiting) {
    return modelled(arrivals_, waiting, interval.running_jobs(), 1);
  };
  const double in_balancer = in_queue(interval.balancer_jobs);
  if (const auto judged = judge(interval))
    return (judged->late - set_aside_ * judged->jobs) / allowance_ + in_balancer;
  const double refusals = interval.refused / (goal_.percentile ? allowance_ : tolerated_refusals);
  if (goal_.percentile && !interval.counted && interval.waiting_jobs > 0) {
    // Without counters the arrivals of the last moments are too rough to tell who is overdue.
    const double late = late_share(interval.jobs, interval.running_jobs(), 1) - set_aside_;
    return refusals + late * interval.arrivals / allowance_;
  }
  if (goal_.percentile) return refusals + in_queue(interval.waiting_jobs);
  const auto& timed = interval.latency;
  if (timed && timed->includes_service == goal_.target_response.has_value())
    return refusals + (timed->seconds - set_aside_ * timed->jobs) / allowance_ + in_balancer;
  // Little's law.
  const double present = goal_.target_response ? interval.jobs : interval.waiting_jobs;
  return refusals + (present * interval.seconds - set_aside_ * interval.ended) / allowance_;
}

}  // namespace qscale
