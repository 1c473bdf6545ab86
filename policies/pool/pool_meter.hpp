#pragma once

#include <optional>

#include "policies/pool/pool_snapshot.hpp"

namespace qscale {

/// What happened between two readings. Levels are those at its end.
struct PoolInterval {
  double seconds = 0;
  double jobs = 0;
  double jobs_change = 0;
  double waiting_jobs = 0;
  double needed = 0;  ///< Servers that the jobs present hold or wait for.
  double needed_change = 0;
  double busy = 0;
  /// Where they are not counted, an estimate that can be negative and is right only on average.
  double arrivals = 0;
  bool counted = false;

  double running_jobs() const { return jobs - waiting_jobs; }
};

/// False if a figure is negative, not finite or absurdly large.
bool is_usable(const PoolQueue& queue);

/// Turns readings into intervals, and estimates how long a job holds how many servers.
class PoolMeter {
 public:
  /// Nothing for the first reading of a run. Estimates cover `memory` seconds or more.
  std::optional<PoolInterval> read(const PoolSnapshot& snapshot, double memory);
  /// The next reading does not follow on from the last.
  void interrupt() { before_.reset(); }

  /// 1/mu, in seconds.
  double service_time() const { return service_time_; }
  /// The mean number of servers that a job holds.
  double width() const { return job_seconds_ > 1e-9 ? needed_seconds_ / job_seconds_ : 1; }

 private:
  struct Reading {
    Seconds time;
    PoolQueue queue;
    double jobs_change;
  };

  double expected_completions(double running_jobs, double seconds) const {
    return running_jobs * seconds / service_time_;
  }
  double inferred_completions(const PoolInterval& interval) const;
  void learn(const PoolInterval& interval, double completions, double memory);

  std::optional<Reading> before_;
  // Fading sums.
  double running_seconds_ = 0;
  double completions_ = 0;
  double job_seconds_ = 0;
  double needed_seconds_ = 0;
  double service_time_ = 1;
};

}  // namespace qscale
