#pragma once

#include <optional>

#include "daemon/fleets/fleet.hpp"
#include "daemon/pools/decision_words.hpp"
#include "daemon/status/controller_status.hpp"
#include "policies/pool/pool_controller.hpp"

namespace qscale {

/// What a pool's thread last saw and chose.
struct PoolReport {
  ControllerStatus status;  ///< With names, mode, scores and counters filled in.
  PoolSettings settings;
  FleetView servers{.unknown = "starting"};
  /// The fleet has been unknown for longer than the failsafe timeout.
  bool servers_are_lost = false;
  std::optional<PoolDecision> decision;
  std::optional<double> jobs;
  std::optional<int> override_size;
  std::optional<Seconds> last_setup;
  double server_seconds = 0;  ///< The integral of the powered servers.
};

int powered_servers(const FleetView& servers);

ControllerStatus describe(const PoolReport& report);

}  // namespace qscale
