#pragma once

#include <functional>
#include <memory>
#include <string>

#include "daemon/config/pool_config.hpp"
#include "daemon/replay/policy_replay.hpp"
#include "daemon/replay/pool_simulation.hpp"
#include "daemon/replay/trace_clock.hpp"
#include "policies/simulated/controller_rule.hpp"

namespace qscale {

/// One rule on a simulated pool.
class PoolReplay final : public PolicyReplay {
 public:
  PoolReplay(std::string policy, const PoolSettings& settings, int initial,
             std::unique_ptr<PoolRule> rule, const std::optional<CapacityCurve>& curve = {});

  void admit(const Job& job) override;
  void run_until(double time) override { simulation_.run_until(time); }
  ReplayTotals totals_at(double time) override;
  ReplayResult finish() override;

  /// Null for a peer.
  ControllerRule* controller_rule() const { return dynamic_cast<ControllerRule*>(rule_.get()); }
  /// For a peer whose setting was tuned: the entry of --compare that it came to.
  std::optional<std::string> tuned_as;

 private:
  std::string policy_;
  std::unique_ptr<PoolRule> rule_;
  PoolSimulation simulation_;
};

/// Gives each snapshot the time of day and the pool's schedule.
ControllerRule::Amendment calendar_for_replay(const PoolConfig& config, TraceClock clock);

std::unique_ptr<PoolReplay> make_qscale_replay(const PoolConfig& config, PoolCounters counters,
                                               const TraceClock& clock);

}  // namespace qscale
