#include "analysis/models/erlang_c.hpp"

#include "analysis/numerics/checks.hpp"

namespace qscale {

void check_pool_load(const PoolLoad& load) {
  require_between(load.servers, 1, most_pool_servers, "servers");
  require_positive(load.arrival_rate, "arrival_rate");
  require_positive(load.service_rate, "service_rate");
  require_stable(load.arrival_rate, load.servers * load.service_rate);
}

ErlangC erlang_c(const PoolLoad& load) {
  check_pool_load(load);
  // Erlang B's recursion stays within [0, 1], where the textbook's factorials overflow.
  double blocking = 1;
  for (int servers = 1; servers <= load.servers && blocking > 0; ++servers) {
    const double lost = load.offered_load() * blocking;
    blocking = lost / (servers + lost);
  }
  const double waits = blocking / (1 - load.utilization() * (1 - blocking));
  const double wait = waits / (load.servers * load.service_rate - load.arrival_rate);
  return {.wait_probability = waits,
          .mean_waiting_jobs = load.arrival_rate * wait,
          .mean_wait_time = wait};
}

}  // namespace qscale
