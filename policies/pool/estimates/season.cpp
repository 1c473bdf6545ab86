#include "policies/pool/estimates/season.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

// In minutes: this part of the day, and every day of the week.
constexpr double recent_span = 120;
constexpr double lasting_span = 7 * 24 * 60;
/// An earlier day that has come into view may match by luck, until all days of a week have been
/// tried.
constexpr double seasons_to_prove_a_match = 7;
/// Keeps idle times, which match exactly, from getting an infinite weight.
constexpr double least_mismatch = 0.01;
/// A mean over this many windows is as old as the forecast's fading mean over one.
constexpr double windows_before = 2;
/// A forecast is for the time from one lead time ahead to this many.
constexpr double last_lead = 1.5;

/// A load that came only once was an incident, and counts as at most this many of the next highest.
constexpr double beyond_second_highest = 1.5;

}  // namespace

void Season::compare(const LoadHistory& history) {
  const std::int64_t minute = history.last_minute();
  const auto now = history.at(minute);
  std::int64_t earlier = minute;
  for (Mismatch& mismatch : mismatches_) {
    const auto then = history.at(earlier -= minutes_);
    if (!now || !then) continue;
    // Square roots make the noise of a Poisson load the same at every level.
    const double difference = std::sqrt(*now) - std::sqrt(*then);
    mismatch.recent.add(difference * difference, 1, recent_span);
    mismatch.lasting.add(difference * difference, 1, lasting_span);
  }
}

Precedent Season::look_ahead(const LoadHistory& history, double time, const PoolTiming& timing,
                             double forecast) const {
  struct Earlier {
    double before, after, weight;
  };
  std::vector<Earlier> seasons;
  seasons.reserve(mismatches_.size());
  const double usual = mismatches_.front().lasting.value;
  for (const Mismatch& mismatch : mismatches_) {
    time -= 60.0 * minutes_;
    const auto before = history.mean(time - windows_before * timing.window, time);
    const auto after =
        before ? history.mean(time + timing.lead, time + last_lead * timing.lead) : std::nullopt;
    if (!before || !after) continue;
    const double proven =
        std::min(1.0, mismatch.lasting.seen / (seasons_to_prove_a_match * minutes_));
    seasons.push_back({*before, *after,
                       1 / (least_mismatch + mismatch.recent.value +
                            std::lerp(usual, mismatch.lasting.value, proven))});
  }
  if (seasons.empty()) return {};
  if (seasons.size() > 1) {
    std::ranges::partial_sort(seasons, seasons.begin() + 2, std::greater(), &Earlier::after);
    const Earlier& second = seasons[1];
    seasons[0].after = std::min(seasons[0].after, beyond_second_highest * second.after);
    seasons[0].before =
        std::min(seasons[0].before, beyond_second_highest * std::max(second.before, second.after));
  }
  Precedent sum;
  double weights = 0;
  for (const auto& [before, after, weight] : seasons) {
    const double beyond = std::max(0.0, after - std::max(before, forecast));
    weights += weight;
    sum.rise += weight * (after - before);
    sum.risk += weight * beyond * beyond;
  }
  return {sum.rise / weights, std::sqrt(sum.risk / weights)};
}

}  // namespace qscale
