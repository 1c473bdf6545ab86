#pragma once

#include <memory>
#include <string>

#include "daemon/config/pool_config.hpp"
#include "daemon/replay/policy_replay.hpp"
#include "policies/pool/controller_rule.hpp"

namespace qscale {

/// Whether this entry of --compare names a peer for pools, with any setting.
bool is_pool_peer(const std::string& policy);

/// `policy` is "qscale", "hpa[:TARGET]", "kpa[:TARGET]", "delayed-off:DURATION", "on-off" or
/// "static:SERVERS". Throws InputError for others.
std::unique_ptr<PolicyReplay> make_pool_replay(const std::string& policy, const PoolConfig& config,
                                               PoolCounters counters = PoolCounters::both);

}  // namespace qscale
