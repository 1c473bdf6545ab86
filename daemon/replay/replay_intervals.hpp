#pragma once

#include <optional>

#include "daemon/replay/policy_replay.hpp"
#include "daemon/replay/timeline.hpp"

namespace qscale {

/// How far one track's means would move with other jobs under the same rise and fall of load.
///
/// The trace is cut into stretches, which are dealt to ten batches back and forth, so that every
/// batch sees all of the load's course. A stretch must be longer than `memory`, the time in which
/// the system forgets its state. If the trace is too short for that, there are no intervals.
std::optional<ReplayIntervals> batch_intervals(const Timeline& timeline, std::size_t track,
                                               double memory);

}  // namespace qscale
