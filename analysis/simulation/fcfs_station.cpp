#include "analysis/simulation/fcfs_station.hpp"

#include <algorithm>

#include "analysis/support/input_error.hpp"

namespace qscale {

void FcfsStation::admit(const Job& job) {
  if (job.servers > servers_) {
    throw InputError(
        "the job that arrives at {:.6g} s needs {} CPUs at once, but there are only {}; give more "
        "CPUs",
        job.arrival, job.servers, servers_);
  }
  if (running_.empty()) served_ = 0;
  waiting_.push_back(job);
  start_those_that_fit();
}

double FcfsStation::work_to_departure() const {
  if (running_.empty()) return never;
  return std::max(0.0, running_.top().done_at - served_);
}

Job FcfsStation::depart() {
  const Job job = running_.top().job;
  running_.pop();
  busy_ -= job.servers;
  start_those_that_fit();
  return job;
}

void FcfsStation::start_those_that_fit() {
  for (; !waiting_.empty() && busy_ + waiting_.front().servers <= servers_; waiting_.pop_front()) {
    busy_ += waiting_.front().servers;
    running_.push({served_ + waiting_.front().size, waiting_.front()});
  }
}

}  // namespace qscale
