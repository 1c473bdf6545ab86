#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tuple>

#include "policies/frequency/frequency_settings.hpp"

namespace qscale {

/// What the hardware delivers, whatever it is asked for: less under a thermal cap, and more where
/// it ignores a low setting.
struct SpeedRange {
  double lowest = 0;
  double highest = 1;
};

/// What the planner is told at the end of a window. It holds no queue length.
struct PlanRequest {
  double load = 0;
  double load_error = 0;  ///< Its standard error.
  int cpus = 1;           ///< Online, and not parked.
  /// The share of the slowdown allowance that feedback leaves to the plan.
  double allowance = 1;
  /// Set when the plan is not what steers the CPUs: the speed at which they really run.
  std::optional<double> fixed_speed;
  SpeedRange delivered;
  std::optional<double> max_slowdown;  ///< See ParkingTerms.
};

struct FrequencyPlan {
  std::shared_ptr<const SpeedRule> rule;  ///< Null if the model failed.
  std::string failure;
  Measures predicted;  ///< For the CPUs as they really run.
  Measures planned;    ///< For the CPUs under `rule`; the same unless something else steers them.
  Measures at_top_speed;

  /// What the model expects of `rule`.
  double slowdown() const;
};

/// The slow half of a frequency controller. A plan depends on its request alone.
class FrequencyPlanner {
 public:
  explicit FrequencyPlanner(FrequencySettings settings) : settings_(std::move(settings)) {}

  FrequencyPlan plan(const PlanRequest& request);

 private:
  std::shared_ptr<const SpeedRule> rule_for(const PlanRequest& request);
  Measures predict(const PlanRequest& request, std::vector<Level> levels,
                   const SpeedRule& rule) const;

  FrequencySettings settings_;
  /// By CPUs, load step, allowance step and the step of the request's slowdown.
  std::map<std::tuple<int, int, int, int>, std::shared_ptr<const SpeedRule>> rules_;
};

}  // namespace qscale
