#pragma once

#include <optional>

#include "analysis/support/units.hpp"

namespace qscale {

/// Turns the signals that ask for a stop or a reload into events for `wait_for_signal`. Call it
/// before any thread starts. Job control is ignored, because a stopped daemon would leave its CPUs
/// slow.
void hold_signals();

/// The signal, or nothing after the time-out.
std::optional<int> wait_for_signal(Seconds timeout);

}  // namespace qscale
