#include "analysis/models/processor_sharing.hpp"
#include "policies/frequency/speed_model.hpp"

namespace qscale {
namespace {

class ProcessorSharingModel final : public SpeedModel {
 public:
  SpeedRule optimise(const LoadedCpus& system, const Goal& goal) const override {
    const std::size_t size = default_table_size(system.cpus);
    return {goal.max_slowdown
                ? table_within_slowdown(chain(system), *goal.max_slowdown, size)
                : cheapest_table(chain(system), goal.holding_cost, goal.energy_cost, size)};
  }

  Measures predict(const LoadedCpus& system, const SpeedRule& rule) const override {
    const SharingMeans mean = solve_processor_sharing(chain(system), rule.level_by_jobs);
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
