#include "analysis/simulation/phase_priority_station.hpp"

#include <algorithm>
#include <utility>

namespace qscale {

PhasePriorityStation::PhasePriorityStation(int servers, std::size_t phases, PhaseRule rule)
    : servers_(static_cast<std::size_t>(servers)), rule_(std::move(rule)), queues_(phases) {}

void PhasePriorityStation::admit(const Job& job) {
  ++jobs_;
  enter(0, job, job.size);
}

double PhasePriorityStation::work_to_departure() const {
  if (next_.leaves) return next_.work;
  return never;
}

double PhasePriorityStation::work_to_reorder() const {
  if (next_.leaves) return never;
  return next_.work;
}

void PhasePriorityStation::serve(double work) {
  next_ = {};
  std::size_t free = servers_;
  for (std::size_t index = 0; index < queues_.size(); ++index) {
    auto& queue = queues_[index];
    for (auto entry = queue.begin(); entry != queue.end() && free > 0; ++entry, --free) {
      Phase& phase = entry->phase;
      phase.work = std::max(0.0, phase.work - work);
      if (phase.work < next_.work) next_ = {phase.work, phase.last, index, entry - queue.begin()};
    }
  }
}

Job PhasePriorityStation::depart() {
  const Job job = take_next().job;
  --jobs_;
  serve(0);  // Finds the next phase to end.
  return job;
}

void PhasePriorityStation::reorder() {
  const Entry entry = take_next();
  enter(next_.queue + 1, entry.job, entry.later_work);
}

int PhasePriorityStation::busy_servers() const {
  return static_cast<int>(std::min(jobs_, servers_));
}

void PhasePriorityStation::enter(std::size_t index, const Job& job, double work_left) {
  const Phase phase = rule_(index, work_left);
  queues_.at(index).push_back({phase, work_left - phase.work, job});
  serve(0);
}

PhasePriorityStation::Entry PhasePriorityStation::take_next() {
  auto& queue = queues_[next_.queue];
  const auto place = queue.begin() + next_.position;
  const Entry entry = *place;
  queue.erase(place);
  return entry;
}

}  // namespace qscale
