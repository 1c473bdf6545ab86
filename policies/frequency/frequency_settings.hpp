#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <vector>

#include "analysis/support/units.hpp"
#include "policies/frequency/speed_model.hpp"

namespace qscale {

/// Everything fixed about one frequency controller.
struct FrequencySettings {
  /// For each entry of a snapshot's `cpus`, the domain that it is in. Domains count from 0.
  std::vector<std::size_t> domain_of{0};
  int cpus = 1;
  std::vector<Level> levels;  ///< Ascending, with speed 1 at the top.
  double idle_watts = 0;
  std::shared_ptr<const SpeedModel> model = make_processor_sharing_model();
  Goal goal;
  Seconds period{0.01};
  /// How long the level is held without a reading, before it goes to the top.
  Seconds failsafe_timeout{1};
  /// The model's queue is the one that an application reports, not the run queue.
  bool reported_queue = false;
  PowerFloor floor;

  std::size_t domains() const { return std::ranges::max(domain_of) + 1; }
  /// On this many CPUs, parked ones too, following the queue gains too little over one level to be
  /// worth interrupting each of them dozens of times a second.
  bool has_dear_changes() const { return cpus >= 16; }
};

}  // namespace qscale
