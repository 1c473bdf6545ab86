#include "analysis/simulation/simulated_pool.hpp"

namespace qscale {

SimulatedPool::SimulatedPool(int servers, TimeDistribution setup_time, std::uint64_t seed)
    : setup_time_(setup_time), random_(seed), idle_since_(static_cast<std::size_t>(servers), 0.0) {}

std::optional<SimulatedPool::ServedJob> SimulatedPool::handle_event() {
  now_ = next_event();
  if (setups_.next_ready() < next_departure()) {
    setups_.end_next();
    use_free_servers(1);
    return std::nullopt;
  }
  const ServedJob job = running_.top();
  running_.pop();
  busy_ -= job.servers;
  const int drained = std::min(draining_, job.servers);
  draining_ -= drained;
  use_free_servers(job.servers - drained);
  return job;
}

void SimulatedPool::admit(const Job& job) {
  if (waiting_.empty() && job.servers <= idle()) return run(job);
  waiting_.push_back(job);
  waiting_need_ += job.servers;
  if (job.servers == 1) return;
  while (!wide_.empty() && wide_.back() < job.servers) wide_.pop_back();
  wide_.push_back(job.servers);
}

void SimulatedPool::start(int count) {
  for (; count > 0 && draining_ > 0; --count) --draining_;
  for (; count > 0; --count) setups_.begin(now_ + setup_time_.draw(random_));
}

void SimulatedPool::stop(int count) {
  for (; count > 0 && starting() > 0; --count) setups_.cancel_newest();
  for (; count > 0 && !idle_since_.empty(); --count) idle_since_.pop_front();
  if (count > 0) draining_ += std::min(count, busy() - draining_);
}

void SimulatedPool::use_free_servers(int count) {
  for (; count > 0; --count) idle_since_.push_back(now_);
  while (!waiting_.empty() && waiting_.front().servers <= idle()) {
    const Job& job = waiting_.front();
    waiting_need_ -= job.servers;
    if (!wide_.empty() && wide_.front() == job.servers) wide_.pop_front();
    run(job);
    waiting_.pop_front();
  }
}

void SimulatedPool::run(const Job& job) {
  for (int taken = 0; taken < job.servers; ++taken) idle_since_.pop_back();
  busy_ += job.servers;
  running_.push({job.arrival, now_, now_ + job.size, job.servers});
}

}  // namespace qscale
