#include "policies/frequency/frequency_planner.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/models/processor_sharing.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

constexpr int load_steps_of_a_table = 100;
/// One level keeps many CPUs up to 98% busy, where a hundredth of the capacity decides the queue.
constexpr int load_steps_of_one_level = 400;
/// Added to the load for one level. Without it, one minute in forty misses the goal near capacity;
/// a whole standard error costs nearly 2% of the power there.
constexpr double margin_in_errors = 0.35;
constexpr int allowance_steps = 20;
constexpr double slowdown_steps = 1000;
constexpr int saturated_percent = 98;
/// Summed over the rules' tables, which grow with the CPUs. It is about 2 MB.
constexpr std::size_t most_cached_entries = 200'000;

}  // namespace

double FrequencyPlan::slowdown() const {
  const double fastest = at_top_speed.jobs.value_or(0);
  return fastest > 0 ? planned.jobs.value_or(fastest) / fastest : 1;
}

FrequencyPlan FrequencyPlanner::plan(const PlanRequest& request) {
  std::vector<Level> delivered = settings_.levels;
  for (Level& level : delivered) {
    const double speed =
        std::min(std::max(level.speed, request.delivered.lowest), request.delivered.highest);
    if (speed != level.speed) level = level_at_speed(settings_.levels, speed);
  }
  static const SpeedRule only_level{{0}};
  try {
    FrequencyPlan plan{rule_for(request)};
    plan.at_top_speed = predict(request, {delivered.back()}, only_level);
    plan.planned = predict(request, std::move(delivered), *plan.rule);
    plan.predicted =
        request.fixed_speed
            ? predict(request, {level_at_speed(settings_.levels, *request.fixed_speed)}, only_level)
            : plan.planned;
    return plan;
  } catch (const InputError& error) {
    return {.failure = error.what()};
  }
}

std::shared_ptr<const SpeedRule> FrequencyPlanner::rule_for(const PlanRequest& request) {
  // All steps round towards the faster plan.
  const double capacity = settings_.model->capacity(request.cpus);
  const bool is_one_level = settings_.has_dear_changes();
  const int load_steps = is_one_level ? load_steps_of_one_level : load_steps_of_a_table;
  // A table makes up for a low estimate by following the queue. One level cannot.
  const double load = request.load + (is_one_level ? margin_in_errors * request.load_error : 0);
  const int saturated_load_step = load_steps * saturated_percent / 100;
  const int load_step =
      std::clamp(static_cast<int>(std::ceil(load_steps * load / capacity)), 1, saturated_load_step);
  const auto allowance_step = static_cast<int>(allowance_steps * request.allowance);
  const auto slowdown_step = static_cast<int>(slowdown_steps * request.max_slowdown.value_or(0));
  const std::tuple key{request.cpus, load_step, allowance_step, slowdown_step};
  if (const auto known = rules_.find(key); known != rules_.end()) return known->second;

  SpeedRule rule{{settings_.levels.size() - 1}};
  if (load_step < saturated_load_step) {
    Goal goal = settings_.goal;
    if (request.max_slowdown) goal.max_slowdown = slowdown_step / slowdown_steps;
    if (goal.max_slowdown) {
      goal.max_slowdown = 1 + (*goal.max_slowdown - 1) * allowance_step / allowance_steps;
    }
    // Offline or parked CPUs leave unequal parts.
    const std::size_t domains = request.cpus == settings_.cpus ? settings_.domains() : 1;
    rule = settings_.model->optimise(
        {capacity * load_step / load_steps, request.cpus, settings_.idle_watts, settings_.levels,
         settings_.floor.awake_watts, settings_.has_dear_changes(), domains},
        goal);
  }
  if (rules_.size() * default_table_size(settings_.cpus) >= most_cached_entries) rules_.clear();
  return rules_[key] = std::make_shared<const SpeedRule>(std::move(rule));
}

Measures FrequencyPlanner::predict(const PlanRequest& request, std::vector<Level> levels,
                                   const SpeedRule& rule) const {
  // Near capacity the steady queue grows without bound, but an estimate cannot place the load
  // closer to capacity than its own error, and one window is too short for such a queue to build.
  const double capacity = settings_.model->capacity(request.cpus) * levels.back().speed;
  const double spare = std::clamp(2 * request.load_error,
                                  std::min(0.05 * std::sqrt(capacity), capacity / 2), capacity / 2);
  const double load = std::min(request.load, capacity - spare);
  Measures measures =
      settings_.model->predict({load, request.cpus, settings_.idle_watts, std::move(levels)}, rule);
  if (measures.power_watts) {
    // Exact for one CPU, and for many at the light loads at which all of them ever rest.
    const double all_idle = std::pow(1 - measures.busy_ratio.value_or(1), request.cpus);
    *measures.power_watts += settings_.floor.watts(1 - all_idle);
  }
  return measures;
}

}  // namespace qscale
