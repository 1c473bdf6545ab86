#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/support/units.hpp"

namespace qscale {

/// Of most hardware.
inline constexpr Kilohertz usual_frequency_step{100'000};
/// What scaling_max_freq holds until it is written: FREQ_QOS_MAX_DEFAULT_VALUE.
inline constexpr Kilohertz no_ceiling{2'147'483'647};

enum class ControlStyle {
  userspace,  ///< The driver follows a governor: the userspace one, and scaling_setspeed.
  limits,     ///< It chooses for itself: scaling_min_freq and scaling_max_freq, set to one value.
};

/// CPUs that share one frequency setting.
struct CpufreqPolicy {
  std::vector<int> cpus;          ///< Ascending, offline ones included.
  std::vector<Kilohertz> levels;  ///< Ascending: the driver's table, or steps across the range.
  Kilohertz hardware_min;
  Kilohertz hardware_max;  ///< May exceed the top level.
  std::string driver;
  ControlStyle style = ControlStyle::limits;
  /// The top level lets the hardware boost, so its speed is not what its frequency says.
  bool turbo = false;
  bool has_table = false;
  bool has_average = false;  ///< The file cpuinfo_avg_freq.
  /// The highest frequency that all CPUs can keep up, where a driver without a table tells it.
  std::optional<Kilohertz> nominal;
  /// scaling_min_freq must not be set above this.
  Kilohertz highest_floor = no_ceiling;

  /// The path of one of its files, such as "scaling_governor".
  std::string file(std::string_view name) const;
};

struct CpufreqDiscovery {
  /// In the order of their first CPUs. One whose CPUs are all offline cannot be read and is
  /// missing.
  std::vector<CpufreqPolicy> policies;
  std::string why_none;  ///< Set if there are no policies.
};

/// Only reads, and needs no privilege.
CpufreqDiscovery discover_cpufreq();

/// intel_pstate's min_perf_pct and max_perf_pct, which no file of an active policy shows.
struct PercentLimits {
  int min = 0;
  int max = 100;

  bool operator==(const PercentLimits&) const = default;
};

PercentLimits read_percent_limits();

/// What the kernel says that the CPUs run at, measured if it can. Some kernels take 20 ms to
/// answer.
std::optional<Kilohertz> read_delivered_frequency(const CpufreqPolicy& policy);

/// A cpufreq file that holds one frequency. It allocates nothing.
std::optional<Kilohertz> read_frequency_file(const std::string& path) noexcept;

}  // namespace qscale
