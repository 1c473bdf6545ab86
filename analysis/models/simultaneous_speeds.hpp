#pragma once

#include <cstddef>
#include <vector>

#include "analysis/models/simultaneous.hpp"

namespace qscale {

/// Indices into a model's speeds, in rising order.
using SpeedSet = std::vector<std::size_t>;

/// The speeds that the system returns to for ever.
SpeedSet recurring_speeds(const SimultaneousModel& model);

/// The smallest sets of recurring speeds that neither switch matrix leads out of. A long queue ends
/// up in one of them.
std::vector<SpeedSet> closed_speed_sets(const SimultaneousModel& model);

/// The model without the other speeds. No switch may lead out of `kept`.
SimultaneousModel restricted_to(const SpeedSet& kept, const SimultaneousModel& model);

}  // namespace qscale
