#include "policies/pool/pool_timing.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {

PoolTiming::PoolTiming(const PoolSettings& settings, Seconds setup_time, double service_time)
    : service(service_time) {
  constexpr double hour = 3600;
  const double setup = setup_time.count();
  const double period = settings.period.count();
  lead = setup + period;
  watch = std::max(setup, 20 * period);
  window = std::max(watch, std::min(service, hour));
  step = period * std::max(1.0, std::ceil(setup / period / steps_per_setup));
  lead_steps = std::min(static_cast<std::size_t>(std::lround(setup / step)), steps_per_setup);

  // With cost weights, waiting is taken to hurt once it is as long as the job.
  const auto target = settings.goal.target_wait;
  const double tolerated = target ? target->count() : service;
  clearing = std::max({service, 0.4 * lead, target ? 2 * tolerated : 0});
  // If the load returns to a stopped pool, a setup time's arrivals wait for about a setup time.
  // It takes this long at the target to earn that much waiting.
  longest_lull = std::min(lead * lead / tolerated, std::max(hour / 3, 4 * setup));
}

}  // namespace qscale
