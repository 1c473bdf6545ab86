#pragma once

#include <optional>

#include "policies/pool/latency_histogram.hpp"

namespace qscale {

/// Which of an interval's levels were measured. The others are inferred.
struct MeasuredLevels {
  bool jobs = true;
  bool busy = true;
  bool waiting = true;
};

/// What happened between two readings. Levels are those at its end.
struct PoolInterval {
  double seconds = 0;
  double jobs = 0;
  double jobs_change = 0;
  double waiting_jobs = 0;
  double balancer_jobs = 0;  ///< Of the waiting ones, those that no server's histogram will time.
  double needed = 0;         ///< Slots that the jobs present hold or wait for.
  double needed_change = 0;
  double busy = 0;      ///< Slots.
  double capacity = 0;  ///< Slots.
  double ready = 0;     ///< Servers that are on.
  double servers = 0;   ///< On or draining.

  /// Whether the source counts jobs. If not, these are estimates that are right only on average.
  bool counted = false;
  double ended = 0;
  double arrivals = 0;  ///< With as many of the refused jobs as are taken to be demand.
  double refused = 0;
  double running_seconds = 0;  ///< By this interval alone, where the levels are smoothed.
  std::optional<LatencyHistogram> latency;  ///< Of the jobs that ended.

  MeasuredLevels measured;
  /// The levels would show the short queues that form by chance. Averages do not, nor does a source
  /// that sees only the jobs on the servers.
  bool shows_queue = true;
  /// The slots have been full for longer than chance explains, and the source shows no queue.
  bool is_saturated = false;
  /// Many jobs should have ended by now, and none has.
  bool is_silent = false;

  double running_jobs() const { return jobs - waiting_jobs; }
  double accepted() const { return ended + jobs_change; }
  double refused_demand() const { return arrivals - accepted(); }
  double busy_per_server() const { return servers > 0 ? busy / servers : 0; }
};

}  // namespace qscale
