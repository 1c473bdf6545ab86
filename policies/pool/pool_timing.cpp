#include "policies/pool/pool_timing.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

constexpr double readings_watched = 20;
/// Jobs of days must not make the policy as slow.
constexpr double longest_window_for_a_job = 3600;
/// Clearing a backlog faster than in this share of a lead time starts servers that come too late.
constexpr double clearing_leads = 0.55;

}  // namespace

PoolTiming::PoolTiming(const PoolSettings& settings, Seconds setup_time, double service_time,
                       double reading_delay)
    : service(service_time), setup(setup_time.count()) {
  const double period = settings.period.count();
  lead = setup + std::max(period, reading_delay);
  watch = std::max({setup, readings_watched * period, 2 * reading_delay});
  window = std::max(watch, std::min(service, longest_window_for_a_job));
  step = period * std::max(1.0, std::ceil(setup / period / steps_per_setup));
  lead_steps = std::min(static_cast<std::size_t>(std::lround(setup / step)), steps_per_setup);
}

double PoolTiming::clearing(double tolerated_wait) const {
  // The jobs of a backlog wait for half of that time on average.
  return std::max({service, clearing_leads * lead, 2 * tolerated_wait});
}

}  // namespace qscale
