#pragma once

#include <algorithm>
#include <functional>
#include <span>

namespace qscale {

/// An M/M/k queue from a known state, in units of one job.
struct TransientQueue {
  double jobs = 0;  ///< At the start.
  double load = 0;
  double service_time = 0;
  double seconds = 0;
  std::span<const double> servers;  ///< In equal parts of those seconds.
  /// If set, the share of arrivals that is late when they meet so many jobs and servers.
  std::function<double(double jobs, double servers)> late_share;
};

struct TransientMeans {
  double waiting_jobs = 0;
  double busy_servers = 0;
  double backlog = 0;  ///< The waiting jobs that there would be without any randomness.
  double late_share = 0;
};

/// What is left of `jobs` after `turnover` service times, if they flow out like a fluid. The step
/// is implicit, and so stays stable when it is longer than a job.
inline double fluid_jobs(double jobs, double servers, double turnover) {
  return std::max(jobs / (1 + turnover), jobs - servers * turnover);
}

/// Means over the whole span. Overload is allowed, and the work does not grow with the pool.
TransientMeans solve_transient_queue(const TransientQueue& queue);

}  // namespace qscale
