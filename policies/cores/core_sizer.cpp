#include "policies/cores/core_sizer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace qscale {
namespace {

constexpr Seconds shrink_window{5};
/// A few CPUs under a light load are all busy for a quarter of a second now and then.
constexpr Seconds longest_chance_saturation{0.4};
constexpr Seconds wait_memory{60};

}  // namespace

PoolPlan CoreSizer::plan(const CorePeriod& period) {
  const CoreSystem& system = planner_.system();
  const double seconds = period.duration.count();
  const Totals step{seconds,
                    seconds * system.cpus_in_cores[period.cores],
                    period.job_seconds,
                    period.busy_seconds,
                    period.busy_seconds * period.speed,
                    std::max(0.0, period.job_seconds - period.busy_seconds)};
  const double kept = has_load_ ? std::exp(-period.duration / shrink_window) : 0;
  recent_load_ = std::lerp(step.work / seconds, recent_load_, kept);
  PoolPlan plan{.ended_window = add_to_window(step, period.cores)};
  saturated_for_ = step.saturated() ? saturated_for_ + period.duration : Seconds(0);
  hold_wait_target(step, period.cores);
  plan.load = load_.mean();
  plan.modelled_watts = planner_.watts(period.cores, step.busy_seconds / seconds, period.speed);
  if (system.pool.goal.target_wait && work_ > 0) {
    plan.goal_ratio = waited_seconds_ / work_ * (system.job_time / *system.pool.goal.target_wait);
  }

  const auto grow = [&](int least_cores, std::string_view reason) {
    offer_.reset();
    plan.servers = planner_.best(load_with_margin(), least_cores).cores;
    plan.reason = reason;
    return plan;
  };
  if (saturated_for_ >= longest_chance_saturation) {
    return grow(cores_to_end_saturation(step, period.cores), "the active cores are saturated");
  }
  if (period.cores < least_cores_) return grow(least_cores_, "jobs wait longer than predicted");
  // The estimator takes one unusual second for a step. A step that matters soon shows in both.
  if (!planner_.with_cores(period.cores, std::min(load_with_margin(), recent_load_)).meets_goals) {
    return grow(period.cores + 1, "the load needs more cores");
  }
  plan.servers = follow_saving(period);
  plan.reason = system.frequency ? "joint plan of cores and frequency" : "plan for the load";
  return plan;
}

ParkingTerms CoreSizer::terms(int cores) {
  return planner_.with_cores(cores, load_with_margin()).terms;
}

void CoreSizer::reconfigure(CoreSystem system) {
  planner_ = JointPlanner(std::move(system));
  least_cores_ = 1;
  offer_.reset();
}

std::optional<ScoredWindow> CoreSizer::add_to_window(const Totals& step, int cores) {
  for (const auto member : {&Totals::seconds, &Totals::cpu_seconds, &Totals::job_seconds,
                            &Totals::busy_seconds, &Totals::work, &Totals::waited_seconds}) {
    window_.*member += step.*member;
  }
  // About a second, except that the first period must give a load.
  if (std::exchange(has_load_, true) && window_.seconds < 0.9) return std::nullopt;

  const Totals sum = std::exchange(window_, {});
  ScoredWindow scored{Seconds(sum.seconds), window_prediction_};
  scored.observed.jobs = sum.job_seconds / sum.seconds;
  scored.observed.busy_ratio = std::min(1.0, sum.busy_seconds / sum.cpu_seconds);
  if (sum.work > 0) {
    scored.observed.wait_seconds =
        planner_.system().job_time.count() * sum.waited_seconds / sum.work;
  }
  load_.add(sum.work / sum.seconds, sum.busy_seconds / sum.seconds);
  window_prediction_ =
      planner_.predict(planner_.with_cores(cores, load_with_margin()), load_.mean());
  return scored;
}

/// Jobs that come in bursts wait longer than Poisson jobs. Waiting beyond the target is summed, and
/// once it is more than chance explains, the pool keeps extra cores and returns them slowly.
void CoreSizer::hold_wait_target(const Totals& step, int cores) {
  const CoreSystem& system = planner_.system();
  const double kept = std::exp(-step.seconds / wait_memory.count());
  waited_seconds_ = kept * waited_seconds_ + step.waited_seconds;
  work_ = kept * work_ + step.work;
  least_cores_age_ += Seconds(step.seconds);
  if (least_cores_age_ > wait_memory) {
    least_cores_ = std::max(1, least_cores_ - 1 - least_cores_ / 8);
    least_cores_age_ = {};
  }
  // Saturation has its own remedy.
  if (!system.pool.goal.target_wait || step.saturated()) return;

  const double wait_per_work = *system.pool.goal.target_wait / system.job_time;
  excess_waited_seconds_ = std::max(
      0.0, kept * excess_waited_seconds_ + step.waited_seconds - wait_per_work * step.work);
  // Ten seconds' allowance, and something for the housekeeping of an idle machine.
  if (excess_waited_seconds_ < 10 * wait_per_work * load_.mean() + 0.5) return;
  excess_waited_seconds_ = 0;
  least_cores_ = std::min(system.pool.max, std::max(least_cores_, cores + 1 + cores / 4));
  least_cores_age_ = {};
}

/// Judged against the active CPUs, and by busy time: as many endless jobs as CPUs never wait.
bool CoreSizer::Totals::saturated() const {
  const bool crowded = job_seconds >= 1.5 * cpu_seconds;
  return busy_seconds >= (crowded ? 0.9 : 0.97) * cpu_seconds;
}

int CoreSizer::cores_to_end_saturation(const Totals& step, int cores) const {
  const std::vector<int>& cpus = planner_.system().cpus_in_cores;
  const double wanted = std::max(step.job_seconds / step.seconds + 0.5, 1.5 * cpus[cores]);
  return static_cast<int>(std::ranges::lower_bound(cpus, wanted) - cpus.begin());
}

int CoreSizer::follow_saving(const CorePeriod& period) {
  // A move must still pay at a somewhat higher load, or noise would soon undo it.
  const double load = load_with_margin();
  // A step inflates the error for a while, but a small load cannot be that noisy.
  const double noise = load_.standard_error() + std::min(2 * load_.standard_error(), load_.mean());
  const double higher_load = 1.1 * std::max(load + noise, recent_load_);
  const int proposed = planner_.best(higher_load, least_cores_).cores;
  const auto pays_at = [&](double assumed) {
    const CoreChoice present = planner_.with_cores(period.cores, assumed);
    const CoreChoice other = planner_.with_cores(proposed, assumed);
    return present.meets_goals && other.meets_goals &&
           present.cost - other.cost > planner_.saving_per_core() / 4;
  };
  if (!pays_at(load) || !pays_at(higher_load)) {
    offer_.reset();
    return period.cores;
  }
  if (!offer_ || offer_->from != period.cores) offer_ = Offer{period.cores};
  offer_->most_proposed = std::max(offer_->most_proposed, proposed);
  offer_->age += period.duration;
  if (offer_->age >= shrink_window)
    offer_ = Offer{.from = period.cores, .due = offer_->most_proposed};
  return std::max(offer_->due.value_or(period.cores), std::min(proposed, period.cores));
}

}  // namespace qscale
