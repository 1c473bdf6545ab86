#include "policies/frequency/model_support.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace qscale {

bool is_fast_enough(const Goal& goal, const Measures& plan, const Measures& at_top_speed) {
  return !goal.max_slowdown ||
         (plan.jobs && *plan.jobs <= *goal.max_slowdown * at_top_speed.jobs.value_or(0));
}

double plan_cost(const Goal& goal, const Measures& plan, const Measures& at_top_speed) {
  if (!plan.jobs || !plan.power_watts) return std::numeric_limits<double>::infinity();
  if (!goal.max_slowdown)
    return goal.holding_cost * *plan.jobs + goal.energy_cost * *plan.power_watts;
  constexpr double more_than_any_watts = 1e15;
  return is_fast_enough(goal, plan, at_top_speed) ? *plan.power_watts : more_than_any_watts;
}

std::size_t level_reaching(const std::vector<Level>& levels, double speed) {
  const auto level = std::ranges::lower_bound(levels, speed, {}, &Level::speed);
  return std::min(static_cast<std::size_t>(level - levels.begin()), levels.size() - 1);
}

Measures with_delays(Measures measures, double waiting_jobs, std::optional<Seconds> mean_size,
                     double job_load) {
  if (!mean_size || !measures.jobs) return measures;
  const double arrival_rate = job_load / mean_size->count();
  measures.wait_seconds = std::max(0.0, waiting_jobs) / arrival_rate;
  measures.response_seconds = *measures.jobs / arrival_rate;
  return measures;
}

double rounded_utilization(double utilization, double steps_per_e) {
  const double bounded = std::clamp(utilization, 1e-6, 1 - 1e-6);
  const double log_odds = std::round(steps_per_e * std::log(bounded / (1 - bounded))) / steps_per_e;
  return 1 / (1 + std::exp(-log_odds));
}

}  // namespace qscale
