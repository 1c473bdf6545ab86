#pragma once

namespace qscale {

inline constexpr int most_pool_servers = 1'000'000;

/// Poisson arrivals of exponential jobs to one first-come-first-served queue.
struct PoolLoad {
  int servers = 0;          ///< k
  double arrival_rate = 0;  ///< Of the whole pool.
  double service_rate = 0;  ///< mu, of one server.

  /// R: the mean number of busy servers.
  double offered_load() const { return arrival_rate / service_rate; }
  /// rho
  double utilization() const { return offered_load() / servers; }
};

/// Throws InputError if the load is malformed or unstable.
void check_pool_load(const PoolLoad& load);

struct ErlangC {
  double wait_probability = 0;
  double mean_waiting_jobs = 0;
  double mean_wait_time = 0;
};

/// The share of the jobs that find all `servers` busy, where such jobs leave. Overload is allowed.
double erlang_b(int servers, double offered_load);

/// Erlang C's chance of waiting in closed form, for servers that need not be whole. It is 1 in
/// overload.
double approximate_wait_probability(double servers, double offered_load);

/// M/M/k with every server always on.
ErlangC erlang_c(const PoolLoad& load);

}  // namespace qscale
