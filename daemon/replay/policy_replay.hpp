#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "analysis/simulation/station.hpp"
#include "daemon/replay/replay_totals.hpp"

namespace qscale {

/// Half-widths of 95% confidence intervals.
struct ReplayIntervals {
  double wait_seconds = 0;
  double response_seconds = 0;
  double watts = 0;
  double level = 0;  ///< Hertz, or a pool's servers.
};

struct ReplayResult {
  std::string policy;
  std::size_t jobs = 0;
  double mean_jobs = 0;
  double mean_wait_seconds = 0;
  double mean_response_seconds = 0;
  double p99_response_seconds = 0;
  double mean_watts = 0;  ///< From the power model.
  double mean_servers = 0;
  std::size_t switches = 0;
  double starts_per_server_day = 0;           ///< Of a pool: setups begun, cancelled ones included.
  std::optional<std::size_t> policy_changes;  ///< Of CPUs: a switch counts once for each policy.
  /// Means of the predictions that qscale made along the way. Peers make none.
  std::optional<Measures> predicted;
  std::optional<double> predicted_servers;  ///< Of a pool.
  /// Of a pool with a target: the share of late jobs over the share allowed, or else the mean over
  /// the target.
  std::optional<double> goal_ratio;
  std::optional<double> late_ratio;  ///< Of a pool with a percentile goal.
  /// The factor by which learning scaled the queue of qscale's model.
  std::optional<double> model_correction_ratio;
  bool service_alone = false;                  ///< It breaks the goal, as qscale found.
  std::optional<std::string> tuned_as;         ///< The setting that tuning chose for a peer.
  std::optional<ReplayIntervals> half_widths;  ///< Nothing if the trace is too short for them.
};

/// One policy on a simulated system. Jobs are pushed in, so one pass over a trace feeds them all.
class PolicyReplay : public Track {
 public:
  /// In order of arrival.
  virtual void admit(const Job& job) = 0;
  /// Lets the time pass without arrivals, and counts it in the means.
  virtual void run_until(double time) = 0;
  /// Serves the remaining jobs to their end.
  virtual ReplayResult finish() = 0;
};

}  // namespace qscale
