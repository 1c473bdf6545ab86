#include <algorithm>
#include <cmath>

#include "analysis/models/processor_sharing.hpp"
#include "policies/frequency/model_support.hpp"
#include "policies/frequency/paper_models.hpp"

namespace qscale {
namespace {

/// Real CPUs have levels and a top speed, so the prediction comes from the paper's birth-death
/// chain on the rounded speeds rather than from its closed forms.
class CoupledModel final : public SpeedModel {
 public:
  CoupledModel(double alpha, std::optional<Seconds> mean_size)
      : alpha_(alpha), mean_size_(mean_size) {}

  SpeedRule optimise(const LoadedCpus& system, const Goal& goal) const override {
    const std::size_t size = default_table_size(system.cpus);
    SpeedRule best{{system.levels.size() - 1}};
    const Measures at_top = predict(system, best);
    double least_cost = plan_cost(goal, at_top, at_top);
    // Below the last factor, the whole table is at the lowest level.
    const double last =
        system.levels.front().speed / std::pow(static_cast<double>(size), 1 / alpha_);
    constexpr int factors = 200;
    for (int step = 1; step <= factors; ++step) {
      SpeedRule rule = table(system.levels, std::pow(last, 1.0 * step / factors), size);
      const double cost = plan_cost(goal, predict(system, rule), at_top);
      if (cost >= least_cost) continue;
      least_cost = cost;
      best = std::move(rule);
    }
    return best;
  }

  Measures predict(const LoadedCpus& system, const SpeedRule& rule) const override {
    LoadedCpus loaded = system;
    loaded.load = std::max(system.load, 1e-9);  // An idle machine has the delays of a lone job.
    const Measures means = sharing_->predict(loaded, rule);
    const double waiting = means.jobs.value_or(0) - means.busy_ratio.value_or(0) * system.cpus;
    return with_delays(means, waiting, mean_size_, loaded.load);
  }

 private:
  SpeedRule table(const std::vector<Level>& levels, double factor, std::size_t size) const {
    SpeedRule rule{std::vector(size, levels.size() - 1)};
    for (std::size_t jobs = 1; jobs + 1 < size; ++jobs) {
      rule.level_by_jobs[jobs] =
          level_reaching(levels, factor * std::pow(static_cast<double>(jobs), 1 / alpha_));
    }
    rule.level_by_jobs[0] = rule.level_by_jobs[1];  // The next job starts at the speed it finds.
    return rule;
  }

  double alpha_;
  std::optional<Seconds> mean_size_;
  std::shared_ptr<const SpeedModel> sharing_ = make_processor_sharing_model();
};

}  // namespace

std::shared_ptr<const SpeedModel> make_coupled_model(double alpha,
                                                     std::optional<Seconds> mean_size) {
  return std::make_shared<CoupledModel>(alpha, mean_size);
}

}  // namespace qscale
