#include "policies/pool/reserve/rule_trials.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "policies/pool/estimates/goal_budget.hpp"

namespace qscale {
namespace {

// The record's memory is the pool's age, within these bounds. Rare bursts must be remembered from
// one to the next, and each day of the week must count.
constexpr double shortest_record_windows = 20;
constexpr double longest_record_windows = 2000;
constexpr double longest_record_seconds = 7 * 86400;

/// The imagined pools take in the work this often in a job's time, or else at each reading.
constexpr double servings_per_job = 5;

/// A short record flatters lean rules by luck, so the queueing model counts beside it this long.
constexpr double windows_with_the_model = 60;
/// The trials are trusted as if this share of the budget had been spent just as they expected.
constexpr double trust_in_trials = 0.3;

/// A burst that no rule foresaw must not send the pool after the last sliver of a gain. So the aim
/// is at least the best record times this factor, plus this share of the aim.
constexpr double near_the_best = 1.25;
constexpr double share_of_aim_beside = 0.3;
// A choice above the aim counts as dearer by these powers of its excess. So halving the lateness is
// worth eight times the servers while the goal is missed, and 1.4 times to repay a debt.
constexpr double worth_of_goal = 3;
constexpr double worth_of_repaying = 0.5;
/// The share by which the leanest setting must be cheaper than the most cautious one. Where limits
/// make them cost the same, only the cautious one is ready for a rise.
constexpr double gain_to_be_lean = 0.02;

double handicap(RuleChoice choice) { return 1 + gain_to_be_lean * (1 - choice.caution); }

}  // namespace

RuleChoice RuleTrials::choice_of(std::size_t index) {
  return {static_cast<RuleKind>(index / settings),
          static_cast<double>(index % settings) / (settings - 1)};
}

void RuleTrials::begin(const PoolOutlook& outlook) {
  work_ = {};
  jobs_in_step_ = unavoidable_ = 0;
  for (std::size_t index = 0; index < candidates; ++index) {
    Trial& trial = trials_[index];
    trial.rule = {};
    trial.spent_in_step = 0;
    const double size =
        trial.rule.resize(outlook, choice_of(index), outlook.level, outlook.most, 0).servers;
    trial.pool = {std::clamp(size, outlook.least, outlook.most), outlook.level};
  }
}

void RuleTrials::add_work(const PoolWork& work, double unavoidable, const PoolOutlook& outlook,
                          const Lateness& lateness) {
  jobs_in_step_ += work.arrivals.jobs;
  unavoidable_ += unavoidable;
  work_.append(work);
  if (work_.arrivals.seconds * servings_per_job >= outlook.timing.service) serve(outlook, lateness);
}

void RuleTrials::serve(const PoolOutlook& outlook, const Lateness& lateness) {
  if (work_.arrivals.seconds == 0) return;
  for (Trial& trial : trials_) trial.spent_in_step += trial.pool.serve(work_, outlook, lateness);
  work_ = {};
}

void RuleTrials::end_step(const PoolOutlook& outlook, const Lateness& lateness, RuleChoice followed,
                          double seconds) {
  serve(outlook, lateness);
  const double unavoidable = std::exchange(unavoidable_, 0);
  const PoolTiming& timing = outlook.timing;
  const double span = std::clamp(windows_, shortest_record_windows, longest_record_windows);
  const double kept = kept_share(seconds, std::min(longest_record_seconds, span * timing.window));

  windows_ += seconds / timing.window;
  jobs_ = kept * jobs_ + std::exchange(jobs_in_step_, 0);
  measured_ *= kept;
  expected_ *= kept;

  const double load = outlook.likely_load / outlook.width;
  // Its steady state says nothing of jobs that outlast a setup.
  const double youth = timing.service < timing.lead ? 1 - windows_ / windows_with_the_model : 0;
  const double model_share = std::max(outlook.unseen_share, youth);
  const double unseen_jobs = model_share * load * seconds / timing.service;
  const double throughput = outlook.curve.throughput(outlook.curve.slots);
  double last_ready = -1;
  double by_chance = 0;
  for (std::size_t index = 0; index < candidates; ++index) {
    Trial& trial = trials_[index];
    const RuleChoice choice = choice_of(index);
    const double ready = trial.pool.ready();
    if (unseen_jobs > 0 && std::exchange(last_ready, ready) != ready) {
      // The imagined pool itself shows any overload.
      const double slots = (ready * throughput - outlook.stranded) / outlook.width;
      by_chance = slots < 0.5 ? 0 : lateness.by_chance(std::min(load, slots), slots);
    }
    const double spent =
        std::max(std::exchange(trial.spent_in_step, 0) - unavoidable, unseen_jobs * by_chance);
    trial.server_seconds = kept * trial.server_seconds + trial.pool.powered() * seconds;
    trial.spent = kept * trial.spent + spent;
    const double settings_apart = std::abs(choice.caution - followed.caution) * (settings - 1);
    if (choice.kind == followed.kind && settings_apart < 1)
      expected_ += (1 - settings_apart) * spent;

    const double size =
        trial.rule.resize(outlook, choice, trial.pool.needed(), ready, seconds).servers;
    trial.pool.resize(std::clamp(size, outlook.least, outlook.most), outlook, seconds);
  }
}

RuleChoice RuleTrials::cheapest_within(double aim) const {
  const double jobs = std::max(jobs_, 1.0);
  const double trusted = trust_in_trials * jobs + 1;
  const double mended = std::max((measured_ + trusted) / (expected_ + trusted), 1.0);
  std::array<double, candidates> spent{};
  std::ranges::transform(trials_, spent.begin(),
                         [&](const Trial& trial) { return mended * trial.spent / jobs; });
  aim = std::max(aim, near_the_best * std::ranges::min(spent) + share_of_aim_beside * aim);
  const double goal = std::max(aim, GoalBudget::aim_when_even);

  RuleChoice best{RuleKind::chance, 1};
  double least_cost = std::numeric_limits<double>::infinity();
  for (std::size_t index = 0; index < candidates; ++index) {
    RuleChoice choice = choice_of(index);
    double cost = trials_[index].server_seconds;
    if (spent[index] > aim) {
      if (cost >= least_cost) continue;
      cost *= std::pow(std::min(spent[index], goal) / aim, worth_of_repaying) *
              std::pow(std::max(spent[index] / goal, 1.0), worth_of_goal);
    } else if (choice.caution > 0 && spent[index - 1] > aim) {
      // Between this setting and a leaner one that misses. A straight line errs on the safe side.
      const double share = (aim - spent[index]) / (spent[index - 1] - spent[index]);
      choice.caution -= share / (settings - 1);
      cost = std::lerp(cost, trials_[index - 1].server_seconds, share);
    }
    cost *= handicap(choice);
    // Of equal settings, as in a pool that has been empty, the first is leanest.
    if (cost >= least_cost) continue;
    best = choice;
    least_cost = cost;
  }
  return best;
}

RuleChoice RuleTrials::cheapest_at(double price) const {
  std::array<double, candidates> costs{};
  for (std::size_t index = 0; index < candidates; ++index) {
    const Trial& trial = trials_[index];
    costs[index] = (trial.server_seconds + price * trial.spent) * handicap(choice_of(index));
  }
  return choice_of(static_cast<std::size_t>(std::ranges::min_element(costs) - costs.begin()));
}

}  // namespace qscale
