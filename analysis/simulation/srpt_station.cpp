#include "analysis/simulation/srpt_station.hpp"

#include <algorithm>
#include <utility>

namespace qscale {

void SrptStation::admit(const Job& job) {
  if (running_.empty()) served_ = 0;
  running_.emplace(served_ + job.size, job);
  if (busy_servers() <= servers_) return;
  auto longest = running_.extract(std::prev(running_.end()));
  longest.key() -= served_;
  waiting_.insert(std::move(longest));
}

double SrptStation::work_to_departure() const {
  if (running_.empty()) return never;
  return std::max(0.0, running_.begin()->first - served_);
}

Job SrptStation::depart() {
  const Job job = running_.begin()->second;
  running_.erase(running_.begin());
  if (!waiting_.empty()) {
    auto shortest = waiting_.extract(waiting_.begin());
    shortest.key() += served_;
    running_.insert(std::move(shortest));
  }
  return job;
}

}  // namespace qscale
