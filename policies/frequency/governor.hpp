#pragma once

#include <cstddef>
#include <limits>

#include "analysis/support/units.hpp"

namespace qscale {

/// Simulated CPUs at one moment. The totals count from the start of the simulation.
struct SimulatedCpus {
  Seconds time{};
  std::size_t jobs = 0;
  int busy_cpus = 0;
  double job_seconds = 0;
  double busy_seconds = 0;
  std::size_t level = 0;  ///< In force, which after a switching delay is the one asked for.
};

enum class CpuEvent { arrival, departure, timer };

/// Anything that sets the level of simulated CPUs: qscale's controller, or a model of a peer.
class Governor {
 public:
  virtual ~Governor() = default;

  /// Called just after each event. Returns the level that it wants.
  virtual std::size_t react(CpuEvent event, const SimulatedCpus& cpus) = 0;
  /// When it next wants a timer event. Asked again after every event.
  virtual Seconds next_timer() const { return Seconds(std::numeric_limits<double>::infinity()); }
};

}  // namespace qscale
