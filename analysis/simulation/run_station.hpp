#pragma once

#include <algorithm>
#include <optional>

#include "analysis/simulation/station.hpp"

namespace qscale {

struct StationStep {
  double elapsed = 0;
  std::optional<Job> departed;
};

/// Runs a station at `speed` up to its next departure or reordering, which it carries out, or for
/// the time `limit` if that comes first.
inline StationStep run_station(Station& station, double speed, double limit) {
  const double to_departure = station.work_to_departure();
  const double work = std::min(to_departure, station.work_to_reorder());
  if (work >= speed * limit) {
    station.serve(speed * limit);
    return {limit};
  }
  station.serve(work);
  if (work == to_departure) return {work / speed, station.depart()};
  station.reorder();
  return {work / speed};
}

}  // namespace qscale
