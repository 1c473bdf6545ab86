#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "daemon/frequency/frequency_actuator.hpp"
#include "daemon/frequency/standing_limits.hpp"

namespace qscale {

/// Holds one policy at the level asked for, and finds out why when it is not there.
class PolicyWriter {
 public:
  explicit PolicyWriter(const CpufreqPolicy& policy);

  const CpufreqPolicy& policy() const { return policy_; }
  const CpufreqFiles& files() const { return files_; }
  ControlStyle style() const { return style_; }
  /// Until the next stop, for a kernel that has no userspace governor.
  void use_limits() { style_ = ControlStyle::limits; }

  /// Goes to the top level. The original settings must have been saved; `found` are the limits
  /// among them.
  void start(FrequencyLimits found);
  /// Notes that the original settings cannot be read, so that `start` has to wait.
  void postpone(int error);
  /// When this returns, no write is under way.
  void stop();

  bool set(Kilohertz frequency, Seconds now) noexcept;
  void audit(Seconds now);
  /// Takes effect at once, or with the next start.
  void respect(PercentLimits percent, Seconds now);
  /// Another process has written scaling_max_freq since the last audit.
  void note_foreign_write(Seconds now);

  PolicyStatus status() const { return status_; }
  bool is_postponed() const { return postponed_; }
  bool is_writing() const {
    return !postponed_ && status_ != PolicyStatus::released && status_ != PolicyStatus::stood_back;
  }
  /// Whether the last look left something open, so that the next should come soon.
  bool needs_audit() const { return unsettled_ || postponed_ || status_ != PolicyStatus::active; }
  PolicyHealth health() const;
  /// The errno value behind `failing`.
  int last_error() const { return last_error_; }
  /// After standing back: the files that hold the other program's values.
  std::vector<std::string> rival_files() const;
  /// After standing back: whether the governor or the lowered ceiling is one that the rival found.
  bool shows_own_setting() const;
  /// After standing back: whether that was for a ceiling, and it is gone.
  bool is_ceiling_lifted() const;

 private:
  /// A resume or a quick hotplug also resets the files, so once does not make a rival.
  static constexpr int most_overwrites = 3;

  void apply(Kilohertz frequency, Seconds now) noexcept;
  int apply_speed(Kilohertz frequency) noexcept;
  int apply_limits(Kilohertz frequency) noexcept;
  void note_failure(int error, Seconds now) noexcept;
  bool inspect(Seconds now) noexcept;
  bool inspect_speed(Kilohertz level, Seconds now) noexcept;
  bool is_speed(Kilohertz shown, Kilohertz level) const noexcept;
  bool inspect_limits(Seconds now) noexcept;
  bool are_in_force(FrequencyLimits limits) const noexcept;
  void look_at_ceiling(std::optional<Kilohertz> ceiling, Seconds now) noexcept;
  void note_overwrite(Seconds now) noexcept;
  void stand_back() noexcept;
  void publish_range();

  const CpufreqPolicy policy_;
  const CpufreqFiles files_;
  ControlStyle style_;

  /// Guards the files and the plain members below. The fast path only ever tries it.
  mutable std::mutex mutex_;
  std::optional<Kilohertz> applied_;
  Kilohertz wanted_;
  StandingLimits standing_;
  FrequencyLimits written_;
  Kilohertz max_written_before_;  ///< Until the latest is seen in the file.
  /// The last ceiling read that was not qscale's, which may since have been written over.
  std::optional<Kilohertz> strange_ceiling_;
  Seconds strange_ceiling_at_{};
  bool has_foreign_write_ = false;  ///< Since qscale's last.
  /// Spans the levels since the limits last read right, which they may show until the kernel has
  /// caught up.
  FrequencyLimits unconfirmed_;
  Seconds written_at_{};
  Seconds retry_at_{};
  Seconds back_off_{};
  Seconds overwritten_at_{};
  int overwrites_ = 0;
  /// The levels that the latest overwrites replaced.
  std::array<Kilohertz, most_overwrites> overwritten_levels_{};
  bool has_governor_ = false;  ///< It was userspace, so any other is a rival's choice.
  /// A ceiling that has not yet been seen to survive a write of ours, as the kernel's own do.
  std::optional<Kilohertz> doubted_cap_;
  std::optional<Seconds> delivered_at_;

  std::atomic<PolicyStatus> status_ = PolicyStatus::released;
  std::atomic<bool> postponed_ = false;
  std::atomic<bool> unsettled_ = false;
  std::atomic<bool> yields_to_ceiling_ = false;
  std::atomic<int> last_error_ = 0;
  std::atomic<Kilohertz> in_force_, delivered_, cap_, floor_, ceiling_;  ///< Zero for none.
  std::atomic<std::uint64_t> writes_ = 0, errors_ = 0, all_overwrites_ = 0;
};

}  // namespace qscale
