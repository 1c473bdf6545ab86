#pragma once

#include <cstdint>

#include "policies/common/measure_sums.hpp"
#include "policies/frequency/frequency_controller.hpp"
#include "policies/frequency/governor.hpp"

namespace qscale {

/// Puts the daemon's own controller and planner in charge of simulated CPUs. They see what a
/// per-CPU sensor shows at each tick, and nothing of arrivals or sizes.
class ControllerGovernor final : public Governor {
 public:
  explicit ControllerGovernor(const FrequencySettings& settings)
      : controller_(settings), planner_(settings) {}

  std::size_t react(CpuEvent event, const SimulatedCpus& cpus) override;
  Seconds next_timer() const override { return time_of(next_tick_); }

  /// Time averages of the predictions so far.
  Measures mean_prediction() const { return predictions_.means(); }
  const MeasureSums& predictions() const { return predictions_; }

 private:
  Seconds time_of(std::int64_t tick) const {
    return controller_.settings().period * static_cast<double>(tick);
  }
  void tick(const SimulatedCpus& cpus);

  FrequencyController controller_;
  FrequencyPlanner planner_;
  std::int64_t last_tick_ = -1;
  std::int64_t next_tick_ = 0;
  SimulatedCpus at_last_tick_;

  MeasureSums predictions_;
};

}  // namespace qscale
