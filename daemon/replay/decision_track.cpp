#include "daemon/replay/decision_track.hpp"

#include <algorithm>
#include <utility>

namespace qscale {

void DecisionTrack::choose(double level, double seconds) {
  decisions_.seconds_by_level[level] += seconds;
  coming_level_.add(level, seconds);
}

void DecisionTrack::end_span(const ReadSpan& span) {
  at_start_ = decisions_.totals;
  start_ = end_time();
  span_ = span;
  level_ = std::exchange(coming_level_, {}).mean();
  decisions_.totals = totals_at(end_time());
}

ReplayTotals DecisionTrack::totals_at(double time) {
  const double seconds = std::clamp(time - start_, 0.0, span_.seconds);
  ReplayTotals totals = at_start_;
  totals.load.add(span_.load, seconds);
  totals.level.add(level_, seconds);
  totals.observed.add(span_.observed, seconds);
  totals.predicted.add(span_.predicted, seconds);
  return totals;
}

}  // namespace qscale
