#pragma once

#include <atomic>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "daemon/fleets/cores/parking_link.hpp"
#include "daemon/frequency/frequency_domains.hpp"
#include "daemon/frequency/frequency_report.hpp"
#include "daemon/frequency/handoff.hpp"
#include "daemon/frequency/reported_queue.hpp"
#include "daemon/recording/taps.hpp"
#include "daemon/system/cpu/cpu_quotas.hpp"
#include "daemon/system/cpu/rapl.hpp"

namespace qscale {

/// One live frequency controller: the pure controller, its planner and its hardware, and the
/// hand-overs between the threads that run them.
class FrequencyGroup {
 public:
  FrequencyGroup(FrequencyLayout layout, std::string sensor_name, bool per_policy_metrics,
                 std::shared_ptr<CoreBoard> cores = std::make_shared<CoreBoard>(0));

  /// On the control thread. `machine` is indexed by CPU number, and empty without a reading.
  /// Returns whether there is work for `plan`.
  bool tick(Seconds now, std::span<const CpuQueue> machine) noexcept;
  /// If it can do without ticks, until when. It then sets its CPUs' entries of `most_jobs`.
  std::optional<Seconds> rest(std::span<std::size_t> most_jobs) const noexcept;

  // On the planner thread.
  void plan();
  void audit(const AuditRound& round);
  void follow_quotas(const CpuQuotas& quotas);

  // On any other thread.
  /// Carries on from the controller that a reload replaces. Neither may be running.
  void inherit(const FrequencyGroup& earlier);
  /// Before it runs. Without a `recorder`, or a second time, this does nothing.
  void record_to(Recorder* recorder);
  /// Takes the hardware over, unless paused. Without a `state` this is a dry run.
  void start(SavedState* state);
  // These two return whether all settings are back.
  bool release();
  bool pause();
  /// Ends a pause or an override, and takes back what was left to a rival.
  void resume();
  /// Reads "min", "max" or a frequency. Throws InputError if it cannot be held now.
  std::size_t level_to_hold(const std::string& value) const;
  void hold_level(std::size_t level, Seconds duration);
  ControllerStatus status() const;
  /// Whether every policy is.
  bool is_left_to_rival() const;
  const FrequencyLayout& layout() const { return layout_; }

 private:
  struct WindowResult {
    FrequencyWindow window;
    ChosenLevels chosen;
    std::uint64_t number = 0;
  };
  struct Answer {
    FrequencyPlan plan;
    std::uint64_t window_number = 0;
  };

  Mode mode(Seconds now) const;

  const FrequencyLayout layout_;
  const bool per_policy_metrics_;

  // The control thread's own.
  FrequencyController controller_;
  std::vector<CpuQueue> queues_;
  ParkingLink parking_;
  std::optional<ReportedQueue> reported_;
  std::vector<std::size_t> held_levels_;
  Seconds next_tick_{};
  ChosenLevelsMeter chosen_{layout_};
  std::uint64_t window_count_ = 0;
  bool inherits_ = false;
  std::optional<FrequencyTap> tap_;

  Handoff<WindowResult> windows_;
  Handoff<Answer> plans_;
  std::atomic<FrequencyReason> reason_ = FrequencyReason::starting;
  std::atomic<int> lone_servers_ = 0;
  std::atomic<Seconds> last_reading_;
  std::atomic<std::uint64_t> missed_readings_ = 0;
  std::atomic<std::size_t> held_level_ = 0;
  std::atomic<Seconds> held_until_{};
  std::atomic<double> quota_use_ = 0;
  std::atomic<bool> paused_ = false;
  std::atomic<SavedState*> state_ = nullptr;

  FrequencyPlanner planner_;
  PowerMeter power_meter_;
  bool was_failsafe_ = false;
  std::optional<Seconds> quota_logged_at_;

  std::mutex hardware_mutex_;  ///< For the slow side of domains_.
  FrequencyDomains domains_;

  mutable std::mutex report_mutex_;
  FrequencyReport report_;
};

}  // namespace qscale
