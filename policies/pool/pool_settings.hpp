#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string_view>

#include "analysis/support/units.hpp"

namespace qscale {

/// A target for the wait or the response time, or else the least
/// holding_cost * mean jobs + energy_cost * mean watts.
struct PoolGoal {
  std::optional<Seconds> target_wait = Seconds(1);
  double holding_cost = 1;
  double energy_cost = 1;
  std::optional<Seconds> target_response;  ///< Never together with `target_wait`.
  /// This many jobs in a hundred are within the target. Without it, their mean is.
  std::optional<double> percentile;

  std::optional<Seconds> target() const { return target_response ? target_response : target_wait; }
  /// The share of the jobs that may miss the target.
  std::optional<double> late_share() const {
    return percentile ? std::optional(1 - *percentile / 100) : std::nullopt;
  }
};

/// Watts of one server. One that is starting counts as busy.
struct ServerPower {
  double busy_watts = 200;
  double idle_watts = 100;
  double off_watts = 0;

  /// What it costs to keep a spare server on.
  double watts_to_idle() const { return idle_watts - off_watts; }
  double watts(double busy, double idle, double off) const {
    return busy * busy_watts + idle * idle_watts + off * off_watts;
  }
};

/// Every job has a foreground phase, and some go on to a background phase.
struct PoolPhases {
  Seconds foreground_time{1};
  Seconds background_time{1};
  double background_probability = 0;  ///< q
};

enum class PoolPolicy { reserve, simultaneous, on_off, foreground_background };

/// In the order of PoolPolicy.
inline constexpr std::array<std::string_view, 4> pool_policy_names{
    "reserve", "simultaneous", "on-off", "foreground-background"};

constexpr std::string_view policy_name(PoolPolicy policy) {
  return pool_policy_names.at(static_cast<std::size_t>(policy));
}

inline std::optional<PoolPolicy> pool_policy_named(std::string_view name) {
  const auto* const found = std::ranges::find(pool_policy_names, name);
  if (found == pool_policy_names.end()) return std::nullopt;
  return static_cast<PoolPolicy>(found - pool_policy_names.begin());
}

struct PoolSettings {
  PoolPolicy policy = PoolPolicy::reserve;
  int min = 1;
  int max = 1;
  std::optional<int> failsafe;  ///< The size without data; nothing means `max`.
  Seconds failsafe_timeout{30};
  Seconds period{1};
  Seconds setup_time{60};  ///< A first guess, until setups have been measured.
  PoolGoal goal;
  ServerPower power;
  PoolPhases phases;                   ///< For the foreground-background policy.
  int slots = 1;                       ///< The most jobs that one server runs at once.
  std::optional<Seconds> longest_job;  ///< Tells long jobs from a stall.

  int most_slots() const { return static_cast<int>(std::min(1.0 * max * slots, 1e9)); }
  /// By the cost weights: how many idle servers cost as much as one waiting job.
  double price_of_waiting() const {
    return goal.holding_cost / std::max(goal.energy_cost * power.watts_to_idle(), 1e-12);
  }
};

}  // namespace qscale
