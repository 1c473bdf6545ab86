#pragma once

#include <memory>

#include "policies/pool/pool_rule.hpp"
#include "policies/pool/pool_settings.hpp"

namespace qscale {

// Models of other autoscalers. Those that scale keep to the settings' min and max, and grow to the
// widest waiting job, as otherwise it would block the queue for ever.

/// Kubernetes' Horizontal Pod Autoscaler on the busy share, without a `behavior` block.
std::unique_ptr<PoolRule> make_hpa_rule(const PoolSettings& settings, double target, int initial);
/// Knative's Pod Autoscaler on concurrency, with one job to a server.
std::unique_ptr<PoolRule> make_kpa_rule(const PoolSettings& settings, double target);
/// Waiting jobs start setups, and a server stops once it has been idle for `timeout` (Gandhi,
/// Gupta, Harchol-Balter and Kozuch).
std::unique_ptr<PoolRule> make_delayed_off_rule(const PoolSettings& settings, Seconds timeout);
/// Leaves the size alone.
std::unique_ptr<PoolRule> make_static_rule();

}  // namespace qscale
