#pragma once

#include <cstddef>

#include "policies/pool/pool_settings.hpp"

namespace qscale {

/// A setup time is followed in this many steps, or in fewer if the period is long.
inline constexpr std::size_t steps_per_setup = 8;

/// A pool's time scales, in seconds. Every memory of the policy is a multiple of one of them, so
/// that one set of constants suits setups of seconds and of minutes.
struct PoolTiming {
  PoolTiming(const PoolSettings& settings, Seconds setup_time, double service_time);

  double service;  ///< Of a job.
  double lead;     ///< From a rise in demand until a server is ready for it.
  double watch;    ///< How long a pool is watched before it may shrink.
  double window;   ///< Long enough for a setup, a job and many readings.
  double step;
  std::size_t lead_steps;  ///< At most steps_per_setup.
  double clearing;         ///< In which a backlog is to be worked off.
  double longest_lull;     ///< For how long a load that has collapsed is expected back.
};

}  // namespace qscale
