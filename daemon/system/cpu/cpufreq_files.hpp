#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "daemon/support/files.hpp"
#include "daemon/system/cpu/cpufreq_policy.hpp"
#include "daemon/system/saved_setting.hpp"

namespace qscale {

/// The limits in force, which are the tightest that anyone has asked for.
struct FrequencyLimits {
  Kilohertz min;
  Kilohertz max;

  bool operator==(const FrequencyLimits&) const = default;
};

/// The settings of one policy. Writes return an errno value, or zero.
class CpufreqFiles {
 public:
  explicit CpufreqFiles(const CpufreqPolicy& policy);

  /// The files that qscale changes in this style, as they are now; empty if they cannot be read.
  std::vector<SavedSetting> read_settings(ControlStyle style) const;

  /// Whether the governor is userspace. If it cannot be read there is nothing, and errno tells why.
  std::optional<bool> has_userspace_governor() const noexcept;
  std::optional<FrequencyLimits> read_limits() const noexcept;

  int select_userspace_governor() const noexcept;
  /// Only under the userspace governor.
  int write_speed(Kilohertz frequency) const noexcept;
  int write_max(Kilohertz frequency) const noexcept;
  /// In an order that old kernels accept.
  int write_limits(FrequencyLimits limits, bool rising) const noexcept;
  /// How often `max` has been written through this object. A write counts before it begins.
  std::int64_t max_writes() const { return max_writes_; }

  const std::string governor;
  const std::string setspeed;
  const std::string min;
  const std::string max;

 private:
  int write_frequency(const std::string& path, Kilohertz frequency) const noexcept;

  unsigned cpu_;
  /// In a copy of the tree, the end of a longer value would remain after a write.
  bool is_sysfs_;
  mutable std::atomic<std::int64_t> max_writes_ = 0;
};

}  // namespace qscale
