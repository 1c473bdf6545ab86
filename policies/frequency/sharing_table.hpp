#pragma once

#include "analysis/models/processor_sharing.hpp"
#include "policies/frequency/speed_model.hpp"

namespace qscale {

/// The table of levels for a processor-sharing system. A steady one holds one level, and has the
/// top one only for queues that the present load hardly ever builds.
LevelTable sharing_table(const ProcessorSharing& system, const Goal& goal, bool is_steady);

/// The steady table, with as many of `domains` one level lower as a bound on slowdown allows. That
/// is only where waiting alone makes the lower level miss the bound, so that no job pays for
/// others.
SpeedRule steady_rule(const ProcessorSharing& system, const Goal& goal, std::size_t domains);

/// The same CPUs, with the rule's first level standing for its mix of two.
ProcessorSharing mixed_by(const SpeedRule& rule, ProcessorSharing system);

}  // namespace qscale
