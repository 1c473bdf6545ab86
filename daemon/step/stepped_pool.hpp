#pragma once

#include <set>
#include <string>

#include "daemon/pools/pool_calendar.hpp"
#include "daemon/queues/mended_totals.hpp"
#include "daemon/step/step_reader.hpp"
#include "policies/pool/pool_controller.hpp"

namespace qscale {

/// A pool's controller, with the caller's blocks in place of a clock, a queue source and a fleet.
class SteppedPool {
 public:
  explicit SteppedPool(const PoolConfig& config);

  /// A reading that cannot be used is missing, and each cause of that is logged once.
  PoolDecision decide(const StepBlock& block);
  PoolController& controller() { return controller_; }

 private:
  /// Throws EnvironmentError if the reading cannot be used.
  void add_reading(const StepBlock& block, PoolSnapshot& snapshot);

  PoolController controller_;
  PoolCalendar calendar_;
  MendedTotals totals_;
  int max_;
  Seconds lead_time_;
  std::set<std::string> logged_causes_;  ///< They never quote the input, so they are few.
};

}  // namespace qscale
