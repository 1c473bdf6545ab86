#pragma once

#include <string>

#include "policies/pool/pool_decision.hpp"
#include "policies/pool/pool_settings.hpp"

namespace qscale {

/// One line of compact JSON, with its newline. "servers" comes first, and what is unknown is
/// absent.
std::string step_reply(const PoolSettings& settings, const PoolDecision& decision);

}  // namespace qscale
