#pragma once

#include "analysis/simulation/intervals.hpp"
#include "analysis/simulation/speed_scaling_simulation.hpp"

namespace qscale {

/// For a Summary: adds level_probabilities, mean_power and cost.
void append_level_estimates(std::vector<Estimate>& estimates, const Totals& level_probabilities,
                            const Vector& speeds, double holding, SimulatedCost cost);

}  // namespace qscale
