#include "policies/pool/wait_budget.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

// A steady margin is cheaper than one that swings, so the horizon grows with the history.
constexpr double shortest_horizon = 60;  // Windows.
constexpr double longest_horizon = 600;
constexpr double horizon_per_age = 0.4;
constexpr double fewest_horizon_jobs = 200;

// In horizons of jobs.
constexpr double most_credit = 1;
constexpr double most_debt = 4;
constexpr double most_debt_at_full_size = 0.5;

/// Below 1, so that the balance comes to rest in credit.
constexpr double aim_when_even = 0.65;

}  // namespace

void WaitBudget::book(const PoolInterval& interval, double window, double target,
                      bool at_full_size) {
  age_ += interval.seconds;
  const double horizon =
      std::clamp(horizon_per_age * age_, shortest_horizon * window, longest_horizon * window);
  arrival_rate_ += std::min(1.0, interval.seconds / std::min(age_, horizon)) *
                   (interval.arrivals / interval.seconds - arrival_rate_);
  horizon_jobs_ = std::max(arrival_rate_ * horizon, fewest_horizon_jobs);

  // At full size, more margin would not have helped.
  const double floor = at_full_size ? std::min(balance(), -most_debt_at_full_size) : -most_debt;
  credit_ += interval.arrivals - interval.waiting_jobs * interval.seconds / target;
  credit_ = std::clamp(balance(), std::max(floor, -most_debt), most_credit) * horizon_jobs_;
}

double WaitBudget::aim() const {
  return balance() > 0 ? aim_when_even + 2 * balance() : aim_when_even / (1 - 1.5 * balance());
}

double WaitBudget::worth_of_target() const { return std::exp(-3 * std::min(balance(), 0.0)) / 3; }

}  // namespace qscale
