#pragma once

#include <optional>

#include "analysis/support/units.hpp"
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
};

/// What a source reports at one moment.
struct PoolQueue {
  double jobs = 0;  ///< Waiting or in service.
  /// Totals so far.
  std::optional<double> arrivals;
  std::optional<double> completions;
  /// Without it, every job is taken to have a server while there is one.
  std::optional<double> busy_servers;
  /// Summed over the jobs present, where a job holds several servers.
  std::optional<double> needed_servers;
  /// The pool must reach this size for the queue to move.
  int widest_job = 1;
  /// Without it, waiting jobs are taken to be as wide as running ones.
  std::optional<double> waiting_jobs;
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
};

}  // namespace qscale
