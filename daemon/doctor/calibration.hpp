#pragma once

#include <string>
#include <vector>

#include "daemon/actuators/saved_state.hpp"
#include "daemon/config/power_profile.hpp"
#include "daemon/sensors/cpufreq_policy.hpp"

namespace qscale {

struct CalibrationPlan {
  std::vector<CpufreqPolicy> policies;  ///< All with the same levels.
  Seconds level_time{};
  bool allow_busy = false;  ///< Measure watts although other work is running.
};

struct Calibration {
  PowerProfile profile;
  std::string why_no_watts;
};

/// Loads the policies' CPUs at each level in turn, and restores their settings. Throws if a level
/// does not take effect, or on a signal that `hold_signals` has held.
Calibration calibrate(const CalibrationPlan& plan, SavedState& state);

}  // namespace qscale
