#pragma once

#include <array>

#include "policies/pool/estimates/lateness.hpp"
#include "policies/pool/reserve/size_rule.hpp"

namespace qscale {

/// The real pool's work over some time.
struct PoolWork {
  Arrivals arrivals;
  double inflow = 0;  ///< The slots that the arrivals need.
  double luck = 0;    ///< Slots that were expected to come free, less those that did.
  double busy = 0;    ///< At the end, in jobs at full speed.

  void append(const PoolWork& later) {
    arrivals.append(later.arrivals);
    *this = {arrivals, inflow + later.inflow, luck + later.luck, later.busy};
  }
};

/// A pool that gets the real pool's work. Its queue moves as the real one does, except for the
/// service that its own size adds or withholds. So it feels the real bursts and job sizes.
class ImaginedPool {
 public:
  ImaginedPool() = default;
  ImaginedPool(double servers, double needed) : ready_(servers), needed_(needed) {}

  /// Returns what its jobs spent.
  double serve(const PoolWork& work, const PoolOutlook& outlook, const Lateness& lateness);
  /// Call it once a step.
  void resize(double servers, const PoolOutlook& outlook, double seconds);

  double needed() const { return needed_; }
  double ready() const { return ready_; }
  double powered() const { return ready_ + starting_ + draining_; }

 private:
  std::array<double, steps_per_setup + 1> setups_{};  ///< By the steps that they have taken.
  double starting_ = 0;
  double ready_ = 0;
  double draining_ = 0;
  double drain_time_ = 0;
  double draining_jobs_ = 0;
  double needed_ = 0;
};

}  // namespace qscale
