#pragma once

#include "analysis/estimators/quantile_histogram.hpp"
#include "daemon/replay/policy_replay.hpp"
#include "policies/pool/pool_settings.hpp"
#include "policies/simulated/pool_rule.hpp"

namespace qscale {

/// Runs a rule on a pool with fixed setup times, and keeps the accounts. A server is paid for from
/// the start of its setup until it stops. Means over time end at the last arrival.
class PoolSimulation {
 public:
  /// Every period is simulated, so a mistyped time could otherwise keep replay busy for years.
  static Seconds longest_span(const PoolSettings& settings);

  /// `rule` must outlive the simulation.
  PoolSimulation(const PoolSettings& settings, int initial, PoolRule& rule,
                 const std::optional<CapacityCurve>& curve);

  /// Throws InputError if the job could never be served, or only after too long a simulation.
  void admit(const Job& job);
  void run_until(double time);
  /// See Track.
  ReplayTotals totals_at(double time);
  ReplayResult finish();

 private:
  struct Totals {
    PoolUsage usage;
    double job_seconds = 0;
    double time = 0;
    std::size_t starts = 0;
  };

  void check(const Job& job);
  /// Handles the next event, unless it is later than `limit`.
  bool step(double limit);
  void count(const SimulatedPool::ServedJob& job);
  /// In server-seconds. A server is as busy as its slots are.
  double idle_seconds(const PoolUsage& usage) const;
  void account_until(double time, Totals& totals) const;
  void note_size();

  PoolSettings settings_;
  double server_work_rate_;  ///< With every slot taken.
  PoolRule& rule_;
  SimulatedPool pool_;
  Totals totals_;
  Totals at_last_arrival_;
  double offered_work_ = 0;
  double wait_sum_ = 0;
  double response_sum_ = 0;
  double late_jobs_ = 0;
  QuantileHistogram responses_;
  int size_;
  std::size_t switches_ = 0;
};

}  // namespace qscale
