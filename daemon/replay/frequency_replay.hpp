#pragma once

#include <memory>
#include <string>

#include "daemon/config/frequency_config.hpp"
#include "daemon/replay/policy_replay.hpp"

namespace qscale {

struct SimulatedMachine {
  int cpus = 1;
  Seconds switch_delay{};
};

/// `policy` is "qscale", a governor's name, or "fixed:FREQUENCY". Throws InputError for others.
std::unique_ptr<PolicyReplay> make_frequency_replay(const std::string& policy,
                                                    const FrequencyConfig& config,
                                                    const SimulatedMachine& machine);

}  // namespace qscale
