#include "daemon/replay/pool_replay.hpp"

#include "analysis/support/input_error.hpp"
#include "daemon/pools/pool_calendar.hpp"

namespace qscale {

PoolReplay::PoolReplay(std::string policy, const PoolSettings& settings, int initial,
                       std::unique_ptr<PoolRule> rule, const std::optional<CapacityCurve>& curve)
    : policy_(std::move(policy)),
      rule_(std::move(rule)),
      simulation_(settings, initial, *rule_, curve) {}

void PoolReplay::admit(const Job& job) {
  try {
    simulation_.admit(job);
  } catch (const InputError& error) {
    throw InputError("replay under {}: {}", policy_, error.what());
  }
}

ReplayTotals PoolReplay::totals_at(double time) {
  ReplayTotals totals = simulation_.totals_at(time);
  if (const ControllerRule* controller = controller_rule()) {
    totals.predicted = controller->predictions();
    totals.forecast_load = controller->forecast_load();
  }
  return totals;
}

ReplayResult PoolReplay::finish() {
  ReplayResult result = simulation_.finish();
  result.policy = policy_;
  result.tuned_as = tuned_as;
  if (const ControllerRule* controller = controller_rule()) {
    result.predicted = controller->predictions().means();
    result.predicted_servers = controller->mean_predicted_servers();
    result.model_correction_ratio = controller->mean_correction();
    result.service_alone = controller->last_decision().findings.service_alone.has_value();
  }
  return result;
}

ControllerRule::Amendment calendar_for_replay(const PoolConfig& config, TraceClock clock) {
  return [calendar = PoolCalendar(config), clock = std::move(clock),
          lead_time =
              config.settings.setup_time + config.settings.period](PoolSnapshot& snapshot) mutable {
    calendar.date(snapshot, clock.unix_time(snapshot.time), lead_time);
  };
}

std::unique_ptr<PoolReplay> make_qscale_replay(const PoolConfig& config, PoolCounters counters,
                                               const TraceClock& clock) {
  return std::make_unique<PoolReplay>(
      "qscale", config.settings, config.initial,
      std::make_unique<ControllerRule>(config.settings, counters,
                                       calendar_for_replay(config, clock)),
      config.capacity_curve);
}

}  // namespace qscale
