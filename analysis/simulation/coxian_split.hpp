#pragma once

#include <cstdint>

#include "analysis/models/coxian.hpp"
#include "analysis/simulation/phase_priority_station.hpp"

namespace qscale {

/// For jobs of which only the size is known: draws where the first of two phases ends, from its law
/// given that size. If the sizes do follow `sizes`, the phases are then exactly the model's.
PhasePriorityStation::PhaseRule coxian_split(const Coxian& sizes, std::uint64_t seed);

}  // namespace qscale
