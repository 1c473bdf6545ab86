#pragma once

#include <optional>
#include <vector>

#include "daemon/frequency/chosen_levels.hpp"
#include "daemon/frequency/frequency_actuator.hpp"
#include "daemon/frequency/frequency_layout.hpp"
#include "daemon/status/controller_status.hpp"
#include "policies/frequency/frequency_controller.hpp"

namespace qscale {

/// The state of a live frequency controller, as last published by its planner thread.
struct FrequencyReport {
  ControllerStatus status;  ///< Without its words and its own metrics.
  FrequencyReason reason = FrequencyReason::starting;
  int lone_servers = 0;  ///< See FrequencyController.
  std::optional<FrequencyWindow> window;
  std::optional<ChosenLevels> chosen;
  FrequencyPlan plan;
  Seconds plan_duration{};
  std::vector<PolicyHealth> health;
  double quota_use = 0;
  std::string quota_cgroup;  ///< The one that raises the levels, if any does.
};

/// Puts a report into words and metrics.
ControllerStatus describe(const FrequencyReport& report, const FrequencyLayout& layout,
                          bool per_policy_metrics);

}  // namespace qscale
