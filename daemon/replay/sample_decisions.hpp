#pragma once

#include <memory>

#include "daemon/config/pool_config.hpp"
#include "daemon/replay/decision_track.hpp"
#include "daemon/traces/trace.hpp"
#include "policies/frequency/frequency_settings.hpp"
#include "policies/simulated/controller_rule.hpp"

namespace qscale {

// As in a dry run, the readings do not depend on the decisions.

/// Each sample is one tick, on CPUs that are taken to have run at top speed.
std::unique_ptr<DecisionSource> decide_on_samples(const FrequencySettings& settings,
                                                  std::unique_ptr<SampleSource> samples);
/// Each sample is held, and read once a period.
std::unique_ptr<DecisionSource> decide_on_samples(const PoolConfig& config,
                                                  ControllerRule::Amendment amend,
                                                  std::unique_ptr<SampleSource> samples);

}  // namespace qscale
