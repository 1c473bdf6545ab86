#include "analysis/models/erlang_c.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/numerics/checks.hpp"

namespace qscale {

void check_pool_load(const PoolLoad& load) {
  require_between(load.servers, 1, most_pool_servers, "servers");
  require_positive(load.arrival_rate, "arrival_rate");
  require_positive(load.service_rate, "service_rate");
  require_stable(load.arrival_rate, load.servers * load.service_rate);
}

double erlang_b(int servers, double offered_load) {
  // The recursion stays within [0, 1], where the textbook's factorials overflow. It forgets where
  // it began within this many standard deviations.
  constexpr double deviations = 9;
  const double first =
      std::min<double>(servers, offered_load) - deviations * std::sqrt(offered_load);
  int count = static_cast<int>(std::max(first, 0.0));
  double blocking = count == 0 ? 1 : 1 - count / offered_load;
  while (count++ < servers && blocking > 0) {
    const double lost = offered_load * blocking;
    blocking = lost / (count + lost);
  }
  return blocking;
}

// Halfin and Whitt's limit, with Janssen, van Leeuwaarden and Zwart's measure of the spare servers,
// which also suits small pools.
double approximate_wait_probability(double servers, double offered_load) {
  if (servers <= offered_load) return 1;
  const double utilization = offered_load / servers;
  const double spare =
      std::sqrt(std::max(0.0, -2 * servers * (1 - utilization + std::log(utilization))));
  const double below = std::erfc(-spare / std::numbers::sqrt2) / 2;
  const double density = std::exp(-spare * spare / 2) / std::sqrt(2 * std::numbers::pi);
  const double root = std::sqrt(servers);
  return density / (density * utilization + (1 - utilization) * (root * below + density * 2 / 3));
}

ErlangC erlang_c(const PoolLoad& load) {
  check_pool_load(load);
  const double blocking = erlang_b(load.servers, load.offered_load());
  const double waits = blocking / (1 - load.utilization() * (1 - blocking));
  const double wait = waits / (load.servers * load.service_rate - load.arrival_rate);
  return {.wait_probability = waits,
          .mean_waiting_jobs = load.arrival_rate * wait,
          .mean_wait_time = wait};
}

}  // namespace qscale
