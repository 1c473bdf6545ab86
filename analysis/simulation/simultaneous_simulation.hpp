#pragma once

#include "analysis/models/simultaneous.hpp"
#include "analysis/simulation/simulation_result.hpp"

namespace qscale {

/// Throws InputError unless the servers, under an endless queue, clearly outpace the arrivals.
void require_stable_in_simulation(const SimultaneousModel& model, const SimulationOptions& options);

// Both take models of any size.

/// Estimates each member of SimultaneousSolution. Throws InputError unless a simulation under an
/// endless queue shows that the load is stable.
SimulationResult simulate_simultaneous(const SimultaneousModel& model,
                                       const SimulationOptions& options);

/// Estimates saturated_throughput and max_stable_arrival_rate.
SimulationResult simulate_simultaneous_throughput(const SimultaneousModel& model,
                                                  const SimulationOptions& options);

}  // namespace qscale
