#include "policies/pool/estimates/lull_watch.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

constexpr double usual_windows = 4;
// Shares of the usual load.
constexpr double begins_below = 0.25;
constexpr double ends_above = 0.6;
/// The forecast takes this many windows to catch up with a load that has come back.
constexpr double windows_to_recover = 2;
/// A small load falls that far by chance.
constexpr double deviations_of_a_collapse = 3;
/// Few outages that last longer than this, or than four setups, end soon.
constexpr double longest_outage = 1200;

}  // namespace

void LullWatch::observe(double load, double seconds, const PoolTiming& timing,
                        double tolerated_wait) {
  const double usual = usual_.value;
  if (load > ends_above * usual) {
    if ((back_seconds_ += seconds) > windows_to_recover * timing.window) lull_seconds_.reset();
    steady_seconds_ += seconds;
  } else if (lull_seconds_) {
    // If the load returns to a stopped pool, a setup time's arrivals wait for about a setup time.
    // It takes this long at the target to earn that much waiting.
    const double worth = timing.lead * timing.lead / tolerated_wait;
    *lull_seconds_ += seconds;
    if (*lull_seconds_ >
        std::min({worth, steady_seconds_, std::max(longest_outage, 4 * timing.lead)}))
      *this = {};
  } else if (load < begins_below * usual && steady_seconds_ > usual_windows * timing.window &&
             usual - load >
                 deviations_of_a_collapse * std::sqrt(2 * usual * timing.service / timing.window)) {
    lull_seconds_ = back_seconds_ = 0;
  }
  if (!lull_seconds_) usual_.add(load, seconds, usual_windows * timing.window);
}

}  // namespace qscale
