#include "analysis/models/setup_provisioning.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "analysis/models/setup.hpp"
#include "analysis/numerics/checks.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

/// A search solves a dozen sizes, so it stops well short of the exact solver's own limit.
constexpr int most_searched_exponential_servers = 1024;

int most_servers(const WaitGoal& goal) {
  return goal.kind == SetupKind::exponential ? most_searched_exponential_servers
                                             : most_pool_servers;
}

void check_wait_goal(const WaitGoal& goal) {
  require_positive(goal.service_rate, "service_rate");
  require_non_negative(goal.setup_time, "setup_time");
  require_positive(goal.target_wait, "target_wait");
}

Provision provision_of(const PoolLoad& load, const WaitGoal& goal) {
  if (goal.kind == SetupKind::always_on || goal.setup_time == 0) {
    return {load, erlang_c(load).mean_wait_time};
  }
  if (goal.kind == SetupKind::exponential) {
    return {load, solve_exponential_setup(load, goal.setup_time).mean_wait_time};
  }
  const SetupApproximation approximation = approximate_fixed_setup(load, goal.setup_time);
  return {load, approximation.mean_wait_time, approximation.caveat};
}

/// The wait falls as the pool grows, so this doubles its step and then bisects.
Provision smallest_pool(int fewest, const std::function<double(int)>& arrival_rate,
                        const WaitGoal& goal) {
  const auto with = [&](int servers) {
    return provision_of({servers, arrival_rate(servers), goal.service_rate}, goal);
  };
  int too_few = fewest - 1;
  Provision enough = with(fewest);
  for (int step = 1; enough.mean_wait_time > goal.target_wait; step *= 2) {
    too_few = enough.load.servers;
    if (too_few == most_servers(goal)) {
      throw InputError("even {} servers wait {:.4g}, above target_wait {}; raise the target{}",
                       too_few, enough.mean_wait_time, goal.target_wait,
                       goal.kind == SetupKind::always_on ? "" : ", or keep servers always on");
    }
    enough = with(std::min(too_few + step, most_servers(goal)));
  }
  while (enough.load.servers - too_few > 1) {
    const Provision middle = with((too_few + enough.load.servers) / 2);
    if (middle.mean_wait_time <= goal.target_wait) {
      enough = middle;
    } else {
      too_few = middle.load.servers;
    }
  }
  return enough;
}

}  // namespace

Provision provision_for_arrival_rate(double arrival_rate, const WaitGoal& goal) {
  check_wait_goal(goal);
  require_positive(arrival_rate, "arrival_rate");
  // The margin keeps clear of loads that are stable only by rounding.
  const double fewest = std::floor(arrival_rate / goal.service_rate * (1 + 1e-8)) + 1;
  if (fewest > most_servers(goal)) {
    throw InputError("this load needs at least {} servers, and the search takes {}", fewest,
                     most_servers(goal));
  }
  return smallest_pool(
      static_cast<int>(fewest), [&](int) { return arrival_rate; }, goal);
}

Provision provision_for_utilization(double utilization, const WaitGoal& goal) {
  check_wait_goal(goal);
  if (!(utilization > 0 && utilization < 1)) {
    throw InputError("utilization must be above 0 and, to be stable, below 1, not {}", utilization);
  }
  return smallest_pool(
      1, [&](int servers) { return utilization * servers * goal.service_rate; }, goal);
}

}  // namespace qscale
