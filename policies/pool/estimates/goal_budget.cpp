#include "policies/pool/estimates/goal_budget.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

// A steady margin is cheaper than one that swings, so the horizon is the pool's age, within bounds.
constexpr double shortest_horizon_windows = 60;
constexpr double shortest_horizon = 3600;
constexpr double longest_horizon = 7 * 86400;
constexpr double fewest_horizon_jobs = 30;

// In horizons of budget. Any more lateness is reported, but not repaid.
constexpr double most_debt = 0.5;
constexpr double most_incident_debt = 0.2;
/// Credit up to this is kept for surprises. They average out over a longer horizon, so it shrinks.
constexpr double first_cushion = 0.18;
/// Debt lowers the aim this many times as steeply as credit raises it.
constexpr double aim_per_debt = 3;

}  // namespace

void GoalBudget::book(double jobs, double spent, double seconds, double window, bool is_incident) {
  age_ += seconds;
  const double shortest = std::max(shortest_horizon_windows * window, shortest_horizon);
  const double horizon = std::max(std::min(age_, longest_horizon), shortest);
  horizon_jobs_ =
      std::max(arrival_rate_.add(jobs / seconds, seconds, horizon) * horizon, fewest_horizon_jobs);
  cushion_ = first_cushion * shortest / horizon;
  double least = -most_debt * horizon_jobs_;
  if (is_incident) least = std::clamp(credit_, least, -most_incident_debt * horizon_jobs_);
  // Credit is bounded too, as a quiet week does not excuse a slow one.
  credit_ = std::clamp(credit_ + jobs - spent, least, horizon_jobs_);
}

double GoalBudget::aim() const {
  if (age_ == 0) return aim_when_even;
  // Where jobs are few, one of them can tip the balance, so credit counts only beyond chance.
  const double sure = balance() - 1 / std::sqrt(horizon_jobs_);
  if (sure > 0) return aim_when_even + std::max(0.0, sure - cushion_);
  return aim_when_even * std::exp(aim_per_debt * sure);
}

double GoalBudget::surcharge() const {
  return 1 + (std::clamp(-balance(), most_incident_debt, most_debt) - most_incident_debt) / 2;
}

}  // namespace qscale
