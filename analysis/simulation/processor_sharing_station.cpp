#include "analysis/simulation/processor_sharing_station.hpp"

#include <algorithm>
#include <limits>

namespace qscale {

void ProcessorSharingStation::admit(const Job& job) {
  present_.push({served_each_ + job.size, job});
}

double ProcessorSharingStation::work_to_departure() const {
  if (present_.empty()) return std::numeric_limits<double>::infinity();
  return std::max(0.0, present_.top().done_at - served_each_) / share();
}

void ProcessorSharingStation::serve(double work) {
  if (!present_.empty()) served_each_ += work * share();
}

Job ProcessorSharingStation::depart() {
  const Job job = present_.top().job;
  present_.pop();
  if (present_.empty()) served_each_ = 0;  // Keeps rounding errors from growing with the trace.
  return job;
}

int ProcessorSharingStation::busy_servers() const {
  return static_cast<int>(std::min(jobs(), static_cast<std::size_t>(servers_)));
}

}  // namespace qscale
