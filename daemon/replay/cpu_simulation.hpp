#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "analysis/estimators/quantile_histogram.hpp"
#include "daemon/replay/policy_replay.hpp"
#include "policies/frequency/frequency_settings.hpp"
#include "policies/frequency/governor.hpp"

namespace qscale {

/// CPUs under a governor, simulated exactly from event to event. They start at the top level.
class CpuSimulation {
 public:
  /// Every tick is simulated, so a mistyped time could otherwise keep replay busy for years.
  static constexpr Seconds longest_span{100 * 86400};

  /// A level takes effect `switch_delay` after it is asked for. `governor` must outlive this.
  CpuSimulation(const FrequencySettings& settings, std::unique_ptr<Station> station,
                Governor& governor, Seconds switch_delay);

  void admit(const Job& job);
  void run_until(double time);
  /// See Track.
  ReplayTotals totals_at(double time);
  /// Means are from time 0 to the last departure, or to a later run_until().
  ReplayResult finish();

 private:
  struct Switch {
    Seconds time;
    std::size_t level;
  };

  /// Handles the next event if it comes before `limit`.
  bool step(Seconds limit);
  void advance_to(Seconds time);
  double watts() const;
  void notify(CpuEvent event);

  std::vector<Level> levels_;
  int cpus_;
  double idle_watts_;
  std::unique_ptr<Station> station_;
  Governor& governor_;
  Seconds switch_delay_;

  SimulatedCpus state_;
  std::size_t requested_level_;
  std::deque<Switch> pending_;
  Seconds timer_;
  double offered_work_ = 0;

  double waiting_jobs_ = 0;
  double waiting_job_seconds_ = 0;
  double joules_ = 0;
  double kilohertz_seconds_ = 0;
  double response_sum_ = 0;
  QuantileHistogram responses_;
  ReplayResult result_;
};

}  // namespace qscale
