#include "analysis/models/simultaneous_speeds.hpp"

#include <algorithm>

namespace qscale {
namespace {

SpeedSet reachable_speeds(SpeedSet found, const SimultaneousModel& model) {
  for (std::size_t next = 0; next < found.size(); ++next) {
    const Vector& on_arrival = model.arrival_switch_matrix[found[next]];
    const Vector& on_departure = model.departure_switch_matrix[found[next]];
    for (std::size_t to = 0; to < model.speeds.size(); ++to) {
      const bool known = std::find(found.begin(), found.end(), to) != found.end();
      if (!known && on_arrival[to] + on_departure[to] > 0) found.push_back(to);
    }
  }
  std::sort(found.begin(), found.end());
  return found;
}

SpeedSet speeds_in_reach(const SimultaneousModel& model) {
  const Vector& restart = model.restart_speed_probabilities;
  SpeedSet starts;
  for (std::size_t level = 0; level < model.speeds.size(); ++level) {
    if (restart.empty() || restart[level] > 0) starts.push_back(level);
  }
  return reachable_speeds(starts, model);
}

Vector entries_at(const SpeedSet& kept, const Vector& values) {
  Vector entries;
  for (const std::size_t level : kept) entries.push_back(values[level]);
  return entries;
}

}  // namespace

SpeedSet recurring_speeds(const SimultaneousModel& model) {
  return model.restart_speed_probabilities.empty() ? closed_speed_sets(model).front()
                                                   : speeds_in_reach(model);
}

std::vector<SpeedSet> closed_speed_sets(const SimultaneousModel& model) {
  std::vector<SpeedSet> reach;
  for (std::size_t level = 0; level < model.speeds.size(); ++level) {
    reach.push_back(reachable_speeds({level}, model));
  }
  std::vector<SpeedSet> sets;
  for (const std::size_t level : speeds_in_reach(model)) {
    const SpeedSet& set = reach[level];
    const auto leads_back = [&](std::size_t other) { return reach[other].size() == set.size(); };
    if (set.front() == level && std::all_of(set.begin(), set.end(), leads_back)) {
      sets.push_back(set);
    }
  }
  return sets;
}

SimultaneousModel restricted_to(const SpeedSet& kept, const SimultaneousModel& model) {
  SimultaneousModel part = model;
  part.speeds = entries_at(kept, model.speeds);
  part.arrival_switch_matrix.clear();
  part.departure_switch_matrix.clear();
  for (const std::size_t level : kept) {
    part.arrival_switch_matrix.push_back(entries_at(kept, model.arrival_switch_matrix[level]));
    part.departure_switch_matrix.push_back(entries_at(kept, model.departure_switch_matrix[level]));
  }
  if (!model.restart_speed_probabilities.empty()) {
    part.restart_speed_probabilities = entries_at(kept, model.restart_speed_probabilities);
  }
  return part;
}

}  // namespace qscale
