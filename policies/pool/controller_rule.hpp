#pragma once

#include "policies/common/measure_sums.hpp"
#include "policies/pool/pool_controller.hpp"
#include "policies/pool/pool_rule.hpp"

namespace qscale {

/// What the simulated queue source reports beside the jobs present.
enum class PoolCounters { both, arrivals, completions, none };

/// Runs the controller on a simulated pool, showing it only what a live source would report.
class ControllerRule final : public PoolRule {
 public:
  ControllerRule(const PoolSettings& settings, PoolCounters counters)
      : controller_(settings),
        period_(settings.period),
        setup_time_(settings.setup_time),
        counters_(counters) {}

  double next_timer(const SimulatedPool& /*pool*/) const override {
    return period_.count() * static_cast<double>(steps_);
  }
  void on_timer(SimulatedPool& pool, const PoolUsage& usage) override;

  /// Means of the predictions so far: over jobs for times, and over time for the rest.
  Measures mean_prediction() const { return predictions_.means(); }
  const MeasureSums& predictions() const { return predictions_; }
  std::optional<double> mean_predicted_servers() const { return servers_.mean(); }

 private:
  PoolSnapshot snapshot(const SimulatedPool& pool, const PoolUsage& usage) const;

  PoolController controller_;
  Seconds period_;
  Seconds setup_time_;
  PoolCounters counters_;
  std::size_t steps_ = 0;
  int starting_ = 0;
  MeasureSums predictions_;
  WeightedSum servers_;
};

}  // namespace qscale
