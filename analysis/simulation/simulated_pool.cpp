#include "analysis/simulation/simulated_pool.hpp"

namespace qscale {

SimulatedPool::SimulatedPool(int servers, TimeDistribution setup_time, std::uint64_t seed,
                             int slots, Placement placement,
                             const std::optional<CapacityCurve>& curve)
    : setup_time_(setup_time), random_(seed), servers_(make_running_servers(slots, placement)) {
  for (; servers > 0; --servers) servers_->add(0);
  // A job that has its server to itself runs at full speed on any curve.
  if (curve && slots > 1) slowed_.emplace(*curve);
}

std::optional<SimulatedPool::ServedJob> SimulatedPool::handle_event() {
  now_ = next_event();
  if (setups_.next_ready() < next_departure()) {
    setups_.end_next();
    servers_->add(now_);
    use_free_slots();
    return std::nullopt;
  }
  const ServedJob job = end_next_job();
  servers_->end_job(job.place, job.servers, now_);
  use_free_slots();
  return job;
}

ServedJob SimulatedPool::end_next_job() {
  if (slowed_) return slowed_->end_next();
  const ServedJob job = running_.top();
  running_.pop();
  return job;
}

void SimulatedPool::admit(const Job& job) {
  if (waiting_.empty() && job.servers <= free_slots()) return run(job);
  waiting_.push_back(job);
  waiting_need_ += job.servers;
  if (job.servers == 1) return;
  while (!wide_.empty() && wide_.back() < job.servers) wide_.pop_back();
  wide_.push_back(job.servers);
}

void SimulatedPool::start(int count) {
  for (; count > 0 && draining() > 0; --count) servers_->take_back();
  for (; count > 0; --count, ++setups_begun_) setups_.begin(now_ + setup_time_.draw(random_));
  use_free_slots();
}

void SimulatedPool::stop(int count) {
  for (; count > 0 && starting() > 0; --count) setups_.cancel_newest();
  for (; count > 0 && ready() > 0; --count) servers_->retire();
}

void SimulatedPool::use_free_slots() {
  while (!waiting_.empty() && waiting_.front().servers <= free_slots()) {
    const Job& job = waiting_.front();
    waiting_need_ -= job.servers;
    if (!wide_.empty() && wide_.front() == job.servers) wide_.pop_front();
    run(job);
    waiting_.pop_front();
  }
}

void SimulatedPool::run(const Job& job) {
  const int place = servers_->begin_job(job.servers);
  if (slowed_) return slowed_->begin(job, place, now_);
  running_.push({job.arrival, now_, now_ + job.size, job.servers, place});
}

}  // namespace qscale
