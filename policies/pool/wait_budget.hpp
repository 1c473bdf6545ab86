#pragma once

#include "policies/pool/pool_meter.hpp"

namespace qscale {

/// Each job brings its target wait as credit, and waiting spends it. What the policy aims at
/// follows the balance, so a debt is repaid and a cushion is saved up against surprises. Both are
/// bounded: a quiet night does not excuse a slow morning, nor is an outage paid for all week.
class WaitBudget {
 public:
  /// `window` and `target` are in seconds.
  void book(const PoolInterval& interval, double window, double target, bool at_full_size);

  /// The mean wait to aim at, as a share of the target.
  double aim() const;
  /// How much of the pool may be added to save each job one target wait. Some waiting is out of
  /// reach of any sensible reserve, and must not double the pool for hours.
  double worth_of_target() const;

 private:
  double balance() const { return credit_ / horizon_jobs_; }

  double age_ = 0;
  double arrival_rate_ = 0;
  double horizon_jobs_ = 1;  ///< Those that arrive in the time over which the balance is settled.
  double credit_ = 0;        ///< In target waits.
};

}  // namespace qscale
