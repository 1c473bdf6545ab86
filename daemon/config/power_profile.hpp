#pragma once

#include <optional>
#include <string>
#include <vector>

#include "policies/frequency/power_model.hpp"

namespace qscale {

/// What `qscale calibrate` measured. Watts are for one CPU, and are there for all levels or none.
struct PowerProfile {
  struct Row {
    Kilohertz frequency;
    double speed = 1;
    std::optional<double> busy_watts;
  };

  std::vector<int> cpus;
  std::optional<double> idle_watts;
  std::vector<Row> levels;  ///< Ascending.
};

std::string format_power_profile(const PowerProfile& profile);

/// Throws InputError. What the profile lacks is taken from `assumed`.
PowerModel load_power_profile(const std::string& path, const PowerModel& assumed = {});

}  // namespace qscale
