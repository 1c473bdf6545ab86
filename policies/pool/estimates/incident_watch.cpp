#include "policies/pool/estimates/incident_watch.hpp"

#include <cmath>

#include "analysis/estimators/fading.hpp"

namespace qscale {
namespace {

/// A demand is new if it exceeds the known peak by this factor, and by more than chance.
constexpr double new_peak = 1.5;
// In windows.
/// A pool this young has seen so little that it takes twice that to be new.
constexpr double young_windows = 10;
/// The known peak follows a rise this slowly, so that a surge stands out and a daily wave does not.
constexpr double following_windows = 3;
/// A load that stays for longer is the new ordinary.
constexpr double longest_incident = 30;
/// Seconds. A weekly peak is still known when it returns.
constexpr double known_peak_life = 28 * 86400;

}  // namespace

bool IncidentWatch::is_new(double demand) const {
  const double ordinary = new_peak * known_peak_ + 3 * std::sqrt(known_peak_) + 1;
  return demand > (1 + young_windows / (1 + windows_)) * ordinary;
}

void IncidentWatch::observe(const PoolInterval& interval, double demand, const PoolTiming& timing) {
  windows_ += interval.seconds / timing.window;
  if (!seconds_ && (interval.is_silent || is_new(demand))) seconds_ = peak_ = 0;
  if (!seconds_) {
    const double span = demand > known_peak_ ? following_windows * timing.window : known_peak_life;
    known_peak_ = std::lerp(demand, known_peak_, kept_share(interval.seconds, span));
    return;
  }
  if (interval.is_silent) return;
  *seconds_ += interval.seconds;
  peak_ = std::max(peak_, demand);
  const bool has_passed = demand <= known_peak_ && interval.waiting_jobs < 1;
  if (!has_passed && *seconds_ < longest_incident * timing.window) return;
  accept(peak_);
  seconds_.reset();
}

}  // namespace qscale
