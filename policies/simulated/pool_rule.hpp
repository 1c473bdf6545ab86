#pragma once

#include "analysis/simulation/simulated_pool.hpp"

namespace qscale {

/// Integrals over the time so far, and counts of jobs.
struct PoolUsage {
  // In slot-seconds.
  double busy = 0;     ///< Draining servers included.
  double serving = 0;  ///< Busy or free.
  double needed = 0;   ///< By the jobs present.
  // In server-seconds.
  double starting = 0;
  double powered = 0;

  double arrivals = 0;
  double completions = 0;
};

/// What sizes a simulated pool: qscale's controller, or the model of another autoscaler.
class PoolRule {
 public:
  virtual ~PoolRule() = default;

  virtual Placement placement() const { return Placement::emptiest; }
  /// When on_timer() is due; infinite if it is not.
  virtual double next_timer(const SimulatedPool& pool) const = 0;
  virtual void on_timer(SimulatedPool& pool, const PoolUsage& usage) = 0;
  /// After each arrival, departure and finished setup.
  virtual void on_event(SimulatedPool& /*pool*/) {}
  /// Before on_event(), for a departure.
  virtual void on_served(const SimulatedPool::ServedJob& /*job*/) {}
};

}  // namespace qscale
