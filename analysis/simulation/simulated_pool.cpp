#include "analysis/simulation/simulated_pool.hpp"

namespace qscale {

SimulatedPool::SimulatedPool(int servers, TimeDistribution setup_time, std::uint64_t seed)
    : setup_time_(setup_time), random_(seed), idle_since_(static_cast<std::size_t>(servers), 0.0) {}

std::optional<SimulatedPool::ServedJob> SimulatedPool::handle_event() {
  now_ = next_event();
  if (setups_.next_ready() < next_departure()) {
    setups_.end_next();
    use_free_server();
    return std::nullopt;
  }
  const ServedJob job = running_.top();
  running_.pop();
  if (draining_ > 0) {
    --draining_;
  } else {
    use_free_server();
  }
  return job;
}

void SimulatedPool::admit(const Job& job) {
  if (idle_since_.empty()) {
    waiting_.push_back(job);
  } else {
    idle_since_.pop_back();
    run(job);
  }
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

void SimulatedPool::use_free_server() {
  if (waiting_.empty()) {
    idle_since_.push_back(now_);
  } else {
    run(waiting_.front());
    waiting_.pop_front();
  }
}

}  // namespace qscale
