#pragma once

#include <optional>
#include <string_view>

#include "policies/common/scorecard.hpp"

namespace qscale {

/// A size from a model that knows the servers better than a pool's policy can, as for cores. It
/// stands in for the policy; the controller's limits and its rules for missing data still hold.
struct PoolPlan {
  int servers = 0;
  std::string_view reason;  ///< In words, from static storage.
  std::optional<double> load;
  std::optional<double> goal_ratio;
  std::optional<double> modelled_watts;
  std::optional<ScoredWindow> ended_window;  ///< Each is reported once.
};

}  // namespace qscale
