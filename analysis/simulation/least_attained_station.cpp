#include "analysis/simulation/least_attained_station.hpp"

#include <algorithm>

namespace qscale {

void LeastAttainedStation::admit(const Job& job) {
  cohorts_.emplace_back().by_size.emplace(job.size, job);
  ++jobs_;
}

double LeastAttainedStation::work_to_departure() const {
  if (cohorts_.empty()) return never;
  return work_to_attain(cohorts_.back().by_size.begin()->first);
}

void LeastAttainedStation::serve(double work) {
  if (cohorts_.empty()) return;
  cohorts_.back().attained += work / static_cast<double>(cohorts_.back().by_size.size());
}

Job LeastAttainedStation::depart() {
  auto& running = cohorts_.back().by_size;
  const Job job = running.begin()->second;
  running.erase(running.begin());
  if (running.empty()) cohorts_.pop_back();
  --jobs_;
  return job;
}

double LeastAttainedStation::work_to_reorder() const {
  if (cohorts_.size() < 2) return never;
  return work_to_attain(cohorts_[cohorts_.size() - 2].attained);
}

void LeastAttainedStation::reorder() {
  cohorts_[cohorts_.size() - 2].by_size.merge(cohorts_.back().by_size);
  cohorts_.pop_back();
}

double LeastAttainedStation::work_to_attain(double service) const {
  const Cohort& running = cohorts_.back();
  return std::max(0.0, service - running.attained) * static_cast<double>(running.by_size.size());
}

}  // namespace qscale
