#include "policies/frequency/sharing_table.hpp"
#include "policies/frequency/speed_model.hpp"

namespace qscale {
namespace {

class ProcessorSharingModel final : public SpeedModel {
 public:
  SpeedRule optimise(const LoadedCpus& system, const Goal& goal) const override {
    ProcessorSharing machine = chain(system);
    machine.awake_watts = system.awake_watts;
    if (system.has_dear_changes) return steady_rule(machine, goal, system.domains);
    return {sharing_table(machine, goal, false)};
  }

  Measures predict(const LoadedCpus& system, const SpeedRule& rule) const override {
    const SharingMeans mean =
        solve_processor_sharing(mixed_by(rule, chain(system)), rule.level_by_jobs);
    return {
        .jobs = mean.jobs, .busy_ratio = mean.busy_cpus / system.cpus, .power_watts = mean.watts};
  }

 private:
  static ProcessorSharing chain(const LoadedCpus& system) {
    ProcessorSharing result{system.load, system.cpus, system.idle_watts, {}};
    result.levels.reserve(system.levels.size());
    for (const Level& level : system.levels)
      result.levels.push_back({level.speed, level.busy_watts});
    return result;
  }
};

}  // namespace

std::shared_ptr<const SpeedModel> make_processor_sharing_model() {
  return std::make_shared<ProcessorSharingModel>();
}

}  // namespace qscale
