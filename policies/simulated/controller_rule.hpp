#pragma once

#include <deque>
#include <functional>

#include "policies/common/measure_sums.hpp"
#include "policies/pool/pool_controller.hpp"
#include "policies/simulated/simulated_source.hpp"

namespace qscale {

/// Runs the controller on a simulated pool, showing it only what a live source would report.
class ControllerRule final : public PoolRule {
 public:
  /// May change each snapshot before the controller sees it, as by adding the time of day.
  using Amendment = std::function<void(PoolSnapshot&)>;

  ControllerRule(const PoolSettings& settings, PoolCounters counters, Amendment amend = {})
      : controller_(settings),
        source_(settings, counters),
        amend_(std::move(amend)),
        period_(settings.period),
        setup_time_(settings.setup_time) {}

  double next_timer(const SimulatedPool& /*pool*/) const override {
    return period_.count() * static_cast<double>(steps_);
  }
  void on_timer(SimulatedPool& pool, const PoolUsage& usage) override;
  void on_served(const SimulatedPool::ServedJob& job) override { source_.count(job); }

  PoolController& controller() { return controller_; }
  /// Means of the predictions so far: over jobs for times and shares of jobs, else over time.
  const MeasureSums& predictions() const { return predictions_; }
  std::optional<double> mean_predicted_servers() const { return servers_.mean(); }
  /// Over the jobs.
  std::optional<double> mean_correction() const { return correction_.mean(); }
  /// Each forecast counts from the moment that it was made for.
  const WeightedSum& forecast_load() const { return forecast_; }
  const PoolDecision& last_decision() const { return decision_; }

 private:
  void add_ended_window();

  PoolController controller_;
  SimulatedSource source_;
  Amendment amend_;
  Seconds period_;
  Seconds setup_time_;
  std::size_t steps_ = 0;
  int starting_ = 0;
  PoolDecision decision_;
  MeasureSums predictions_;
  WeightedSum servers_;
  WeightedSum correction_;
  std::deque<std::optional<double>> forecasts_;  ///< That are not due yet.
  WeightedSum forecast_;
};

}  // namespace qscale
