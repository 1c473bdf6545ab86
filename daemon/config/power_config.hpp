#pragma once

#include "daemon/config/section.hpp"
#include "policies/frequency/power_model.hpp"

namespace qscale {

/// Reads [frequency.power].
PowerModel read_power_config(const Section& section);

}  // namespace qscale
