#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "analysis/estimators/load_estimator.hpp"
#include "policies/common/scorecard.hpp"
#include "policies/frequency/change_budget.hpp"
#include "policies/frequency/cpu_queue.hpp"
#include "policies/frequency/frequency_planner.hpp"
#include "policies/frequency/headroom_feedback.hpp"
#include "policies/frequency/hidden_demand.hpp"
#include "policies/frequency/parking_terms.hpp"
#include "policies/frequency/quota_guard.hpp"
#include "policies/frequency/rule_follower.hpp"

namespace qscale {

struct FrequencySnapshot {
  Seconds time{};
  /// In the order of FrequencySettings::domain_of; empty when the sensor has no reading.
  std::span<const CpuQueue> cpus;
  /// For each domain, the speed at which it has run since the last snapshot.
  std::span<const double> speeds;
  /// Whether those speeds came from this controller's decisions: not in a dry run, a pause or an
  /// override.
  bool steering = true;
  SpeedRange delivered;
  /// See FrequencySettings::reported_queue. Only its jobs count; the load comes from `cpus`.
  std::optional<CpuQueue> reported;
  /// Empty, or a flag for each of `cpus`. What runs on a CPU that a core pool has parked is left
  /// out of the model, though it still gets the top level if it saturates that CPU.
  std::span<const std::uint8_t> parked;
  ParkingTerms parking;
  double quota_use = 0;  ///< See QuotaGuard.

  bool is_parked(std::size_t index) const { return index < parked.size() && parked[index] != 0; }
};

enum class FrequencyReason {
  starting,
  following_plan,
  saturated,
  holding,
  no_reading,
  no_plan,
  quota,
};

constexpr bool is_failsafe(FrequencyReason reason) {
  return reason == FrequencyReason::no_reading || reason == FrequencyReason::no_plan;
}

/// The terms on which a controller of idle CPUs does without ticks.
struct Rest {
  Seconds until{};
  /// It wants a tick when any CPU has more jobs than this.
  std::size_t most_jobs_per_cpu = 0;
};

/// What a controller has to say once a window.
struct FrequencyWindow {
  ScoredWindow scored;
  PlanRequest request;
  std::optional<double> slowdown;  ///< Estimated, and only while steering.
};

/// The fast half of a frequency controller: snapshots in, one level for each domain out. It reads
/// no clock, does no I/O and never allocates after construction, so live control and replay share
/// it. Whenever it does not know what is right, it chooses the top level.
class FrequencyController {
 public:
  explicit FrequencyController(FrequencySettings settings);

  /// Returns whether a window has ended; its request should then go to the planner.
  bool tick(const FrequencySnapshot& snapshot);
  /// Takes the answer to a request. `plan` receives the old plan, for the caller to free.
  void adopt(FrequencyPlan& plan);

  /// Starts from what an earlier controller of the same CPUs has learnt. Call it before any tick.
  void inherit(const FrequencyController& earlier);

  std::span<const std::size_t> levels() const { return levels_; }
  FrequencyReason reason() const { return reason_; }
  /// Whether the last snapshot was complete and plausible.
  bool has_reading() const { return observing_; }
  /// `index` is a position in a snapshot's `cpus`.
  bool is_saturated(std::size_t index) const { return hidden_.is_saturated(index); }
  /// How many CPUs the last tick raised for their HiddenDemand::own_load.
  int lone_servers() const { return lone_servers_; }
  const FrequencyWindow& last_window() const { return last_window_; }
  const FrequencySettings& settings() const { return settings_; }
  /// While no queue changes, ticks before this time change nothing and may be left out.
  Seconds quiet_until() const { return has_new_crowd_ ? last_observed_ : end_of_slice(); }
  /// Nothing unless the CPUs are all but idle, and the last tick left nothing to decide.
  std::optional<Rest> rest() const;

 private:
  /// Sums over all CPUs, of one tick or one window.
  struct Totals {
    double seconds = 0;
    double cpu_seconds = 0;
    double job_seconds = 0;
    double busy_seconds = 0;
    double work = 0;
  };

  Seconds end_of_slice() const { return slice_start_ + HiddenDemand::slice - half_period_; }
  bool is_complete(const FrequencySnapshot& snapshot) const;
  void go_without_reading(Seconds now);
  void begin_observing(const FrequencySnapshot& snapshot);
  void observe(const FrequencySnapshot& snapshot, std::size_t jobs);
  void end_slice(Seconds now);
  void end_window(const FrequencySnapshot& snapshot, int cpus);
  void decide(const FrequencySnapshot& snapshot, std::size_t jobs, int cpus);
  bool is_crowded(std::size_t index, double jobs, std::size_t fair_share);
  std::size_t level_for_own_load(double load, std::size_t common) const;
  void leave_room_for_quotas();
  void go_to_top(FrequencyReason reason);

  FrequencySettings settings_;
  Seconds half_period_;
  std::vector<std::size_t> levels_;
  std::vector<std::size_t> wanted_;
  ChangeBudget budget_;
  FrequencyReason reason_ = FrequencyReason::starting;

  bool started_ = false;
  bool observing_ = false;  ///< The previous tick had a reading, so differences mean something.
  Seconds last_observed_{};
  std::vector<CpuQueue> previous_;
  CpuQueue previous_report_;
  HiddenDemand hidden_;
  Seconds slice_start_{};
  double busy_in_slice_ = 0;
  double cpu_seconds_in_slice_ = 0;
  bool is_idle_ = false;
  std::vector<std::uint8_t> was_crowded_;
  bool has_new_crowd_ = false;
  int lone_servers_ = 0;
  QuotaGuard quotas_;
  std::size_t jobs_ = 0;

  Totals window_;
  Measures window_prediction_;
  FrequencyWindow last_window_;
  LoadEstimator load_;
  HeadroomFeedback feedback_;

  FrequencyPlan plan_;
  RuleFollower follower_;
  int unanswered_requests_ = 0;
};

}  // namespace qscale
