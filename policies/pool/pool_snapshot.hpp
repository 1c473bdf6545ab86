#pragma once

#include <optional>

#include "analysis/support/units.hpp"
#include "policies/pool/latency_histogram.hpp"
#include "policies/pool/pool_plan.hpp"

namespace qscale {

struct ServerCounts {
  int off = 0;
  int setup = 0;
  int on = 0;  ///< Ready to serve.
  int draining = 0;
  int failed = 0;

  /// The size that a decision speaks of.
  int coming() const { return on + setup; }
  int powered() const { return on + setup + draining; }
  bool operator==(const ServerCounts&) const = default;
};

/// The jobs on the servers that are on or draining, where each of them tells its own.
struct ServerJobs {
  double total = 0;
  /// On the second fullest, if there are several. The fullest may hang and pile up jobs.
  double most = 0;
};

/// Which jobs a source counts. The controller infers the rest.
enum class JobsCounted { all, waiting, running, none };

/// What a source reports at one moment.
struct PoolQueue {
  double jobs = 0;  ///< Those that `counted` names.
  /// Totals so far. Refused jobs are among the arrivals, and not among the completions.
  std::optional<double> arrivals;
  std::optional<double> completions;
  /// Without it, every job is taken to have a server while there is one.
  std::optional<double> busy_servers;
  /// Summed over the jobs present, where a job holds several servers.
  std::optional<double> needed_servers;
  /// The pool must reach this size for the queue to move.
  int widest_job = 1;
  /// The waiting ones among all jobs, if the source tells them apart.
  std::optional<double> waiting_jobs;
  JobsCounted counted = JobsCounted::all;
  std::optional<double> refusals;  ///< A total so far.
  std::optional<LatencyHistogram> latency;
  Seconds age{};  ///< How long before the snapshot all this was true, as far as is known.
};

struct PoolSnapshot {
  Seconds time{};
  std::optional<PoolQueue> queue;  ///< Nothing if it is missing or stale.
  ServerCounts servers;
  /// The mean of the setups that became ready since the last snapshot.
  std::optional<Seconds> finished_setup;
  /// False in a dry run, pause or override: predictions are then for the size that the pool has.
  bool steering = true;
  /// Takes the policy's place, where the size is planned together with a frequency.
  std::optional<PoolPlan> plan;
  std::optional<ServerJobs> server_jobs;
  /// What the pool's wall clock shows, in seconds since 1970. Without it, `time` stands for it.
  std::optional<Seconds> local_time;
  int scheduled_min = 0;  ///< For a known event that is under way, or begins within a setup time.
  double spent_servers = 0;                ///< That ended by themselves since the last snapshot.
  std::optional<double> balancer_waiting;  ///< Jobs in the queue of the pool's load balancer.
};

}  // namespace qscale
