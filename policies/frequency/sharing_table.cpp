#include "policies/frequency/sharing_table.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/models/erlang_c.hpp"
#include "policies/frequency/model_support.hpp"

namespace qscale {
namespace {

/// At 100 ticks a second, a steady load then leaves its level less than once a minute.
constexpr double share_of_time_beyond = 1e-4;
/// Of the way from one level to the next. Finer steps would follow the noise of the load estimate.
constexpr std::size_t mixing_steps = 8;

/// `level` for as many jobs as the load brings by chance, and the top for more.
LevelTable steady_table(const ProcessorSharing& system, std::size_t level) {
  const PoolLoad load{system.cpus, system.load, system.levels[level].speed};
  // Beyond one job for each CPU, the law of the queue is geometric.
  const double all_busy = std::max(erlang_c(load).wait_probability, share_of_time_beyond);
  const double waiting = std::log(share_of_time_beyond / all_busy) / std::log(load.utilization());
  const auto longest = static_cast<double>(default_table_size(system.cpus) - 1);
  LevelTable table(static_cast<std::size_t>(std::min(system.cpus + 1 + waiting, longest)), level);
  table.push_back(system.levels.size() - 1);
  return table;
}

Measures measures_under(const ProcessorSharing& system, const LevelTable& table) {
  const SharingMeans means = solve_processor_sharing(system, table);
  return {.jobs = means.jobs, .power_watts = means.watts};
}

LevelTable best_steady_table(const ProcessorSharing& system, const Goal& goal) {
  LevelTable best{system.levels.size() - 1};
  const Measures at_top_speed = measures_under(system, best);
  double least_cost = plan_cost(goal, at_top_speed, at_top_speed);
  for (std::size_t level = system.levels.size() - 1; level-- > 0;) {
    if (system.load >= system.cpus * system.levels[level].speed) break;
    LevelTable table = steady_table(system, level);
    const double cost = plan_cost(goal, measures_under(system, table), at_top_speed);
    if (cost >= least_cost) continue;
    least_cost = cost;
    best = std::move(table);
  }
  return best;
}

}  // namespace

LevelTable sharing_table(const ProcessorSharing& system, const Goal& goal, bool is_steady) {
  if (is_steady) return best_steady_table(system, goal);
  const std::size_t size = default_table_size(system.cpus);
  return goal.max_slowdown ? table_within_slowdown(system, *goal.max_slowdown, size)
                           : cheapest_table(system, goal.holding_cost, goal.energy_cost, size);
}

SpeedRule steady_rule(const ProcessorSharing& system, const Goal& goal, std::size_t domains) {
  SpeedRule best{best_steady_table(system, goal)};
  const std::size_t level = best.level_for(0);
  if (level == 0 || !goal.max_slowdown) return best;
  const double lower = system.levels[level - 1].speed;
  if (lower * *goal.max_slowdown < 1 || system.load >= system.cpus * lower) return best;

  const Measures at_top_speed = measures_under(system, {system.levels.size() - 1});
  double least_cost = plan_cost(goal, measures_under(system, best.level_by_jobs), at_top_speed);
  for (std::size_t step = 1; step < mixing_steps; ++step) {
    const std::size_t faster = domains * step / mixing_steps;
    SpeedRule rule{{level - 1}, {}, static_cast<double>(faster) / static_cast<double>(domains)};
    const ProcessorSharing mixed = mixed_by(rule, system);
    rule.level_by_jobs = steady_table(mixed, level - 1);
    const double cost = plan_cost(goal, measures_under(mixed, rule.level_by_jobs), at_top_speed);
    if (cost >= least_cost) continue;
    least_cost = cost;
    best = std::move(rule);
  }
  return best;
}

ProcessorSharing mixed_by(const SpeedRule& rule, ProcessorSharing system) {
  if (rule.faster_share == 0) return system;
  OperatingPoint& lower = system.levels[rule.level_for(0)];
  const OperatingPoint& upper = system.levels[rule.level_for(0) + 1];
  lower = {std::lerp(lower.speed, upper.speed, rule.faster_share),
           std::lerp(lower.busy_watts, upper.busy_watts, rule.faster_share)};
  return system;
}

}  // namespace qscale
