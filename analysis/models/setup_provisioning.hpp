#pragma once

#include <string>

#include "analysis/models/erlang_c.hpp"

namespace qscale {

/// How a pool gets its servers, and so which model gives its wait.
enum class SetupKind {
  always_on,    ///< Erlang C. It bounds the wait of any pool that keeps so many servers warm.
  fixed,        ///< On/off, by Approximation 1.
  exponential,  ///< On/off, exact.
};

struct WaitGoal {
  double service_rate = 0;
  SetupKind kind = SetupKind::always_on;
  double setup_time = 0;
  double target_wait = 0;  ///< Mean time in the queue.
};

struct Provision {
  PoolLoad load;
  double mean_wait_time = 0;
  std::string caveat;  ///< Set where Approximation 1 is outside its range.
};

// Both throw InputError if no size within the model's limit meets the goal.

/// The fewest servers that meet the goal at this arrival rate.
Provision provision_for_arrival_rate(double arrival_rate, const WaitGoal& goal);

/// The thesis's question: how large must a pool be, if its arrivals grow with it?
Provision provision_for_utilization(double utilization, const WaitGoal& goal);

}  // namespace qscale
