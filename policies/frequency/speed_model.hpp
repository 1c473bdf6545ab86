#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "policies/common/measures.hpp"
#include "policies/frequency/power_model.hpp"
#include "policies/frequency/speed_rule.hpp"

namespace qscale {

inline constexpr double default_max_slowdown = 1.25;

/// Either a bound on latency or a price for it.
struct Goal {
  /// Mean response time against always running at top speed. If set, the costs are not used.
  std::optional<double> max_slowdown = default_max_slowdown;
  double holding_cost = 1;
  double energy_cost = 0;
};

/// CPUs and the work offered to them.
struct LoadedCpus {
  double load = 0;  ///< Work arriving per second, in CPUs at speed 1.
  int cpus = 1;
  double idle_watts = 0;
  std::vector<Level> levels;  ///< Ascending.
  /// See PowerFloor. A model may weigh it in its choice, and leaves it out of its predictions.
  double awake_watts = 0;
  bool has_dear_changes = false;  ///< See FrequencySettings.
  std::size_t domains = 1;        ///< Equal parts of the CPUs that may differ in their level.
};

/// A queueing model of how work is scheduled. The same arguments always give the same answer, which
/// lets plans be cached and recordings be replayed. Both calls may throw InputError.
class SpeedModel {
 public:
  virtual ~SpeedModel() = default;

  /// The load that `cpus` CPUs can carry at speed 1. Callers stay below it.
  virtual double capacity(int cpus) const { return cpus; }
  virtual SpeedRule optimise(const LoadedCpus& system, const Goal& goal) const = 0;
  /// Also called with a single level and the rule {0}, for CPUs that something else steers.
  virtual Measures predict(const LoadedCpus& system, const SpeedRule& rule) const = 0;
};

/// Processor sharing, which is close to how Linux schedules. It needs nothing but the load.
std::shared_ptr<const SpeedModel> make_processor_sharing_model();

}  // namespace qscale
