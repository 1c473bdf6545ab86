#pragma once

#include <cstddef>

#include "policies/pool/pool_settings.hpp"

namespace qscale {

/// A setup time is followed in this many steps, or in fewer if the period is long.
inline constexpr std::size_t steps_per_setup = 8;

/// A pool's time scales, in seconds. Most memories of the policy are a multiple of one of them, so
/// that one set of constants suits setups of seconds and of minutes.
struct PoolTiming {
  /// `reading_delay` is how long a change takes to show in a reading.
  PoolTiming(const PoolSettings& settings, Seconds setup_time, double service_time,
             double reading_delay = 0);

  /// In which a backlog is to be worked off.
  double clearing(double tolerated_wait) const;

  double service;  ///< Of a job.
  double setup;
  double lead;    ///< From a rise in demand until a server is ready for it.
  double watch;   ///< How long a pool is watched before it may shrink.
  double window;  ///< Long enough for a setup, a job and many readings.
  double step;
  std::size_t lead_steps;  ///< At most steps_per_setup.
};

}  // namespace qscale
