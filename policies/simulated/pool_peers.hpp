#pragma once

#include <memory>
#include <vector>

#include "policies/pool/pool_settings.hpp"
#include "policies/simulated/pool_rule.hpp"

namespace qscale {

// Models of other autoscalers. Those that scale keep to the settings' min and max, and grow to the
// widest waiting job, as otherwise it would block the queue for ever.

/// Kubernetes' Horizontal Pod Autoscaler on the busy share, without a `behavior` block.
std::unique_ptr<PoolRule> make_hpa_rule(const PoolSettings& settings, double target, int initial);
/// The same above a floor for each hour's load, as in AWS's predictive scaling. From the second day
/// on it is told the true `hourly_load`, in slots, which no real forecaster knows.
std::unique_ptr<PoolRule> make_predictive_rule(const PoolSettings& settings, double target,
                                               int initial, std::vector<double> hourly_load);
/// KEDA on the jobs present, which drives an HPA and takes the pool to and from zero itself.
std::unique_ptr<PoolRule> make_keda_rule(const PoolSettings& settings, double target, int initial);
/// Knative's Pod Autoscaler on concurrency.
std::unique_ptr<PoolRule> make_kpa_rule(const PoolSettings& settings, double target);
/// Waiting jobs start setups, and a server stops once it has been idle for `timeout` (Gandhi,
/// Gupta, Harchol-Balter and Kozuch). GitLab's runners keep a `spare_share` of the running jobs'
/// slots beside them.
std::unique_ptr<PoolRule> make_delayed_off_rule(const PoolSettings& settings, Seconds timeout,
                                                double spare_share = 0);
/// Leaves the size alone.
std::unique_ptr<PoolRule> make_static_rule();

}  // namespace qscale
