#include "analysis/simulation/slowed_jobs.hpp"

#include <algorithm>

namespace qscale {

void SlowedJobs::begin(const Job& job, int place, double now) {
  const auto index = static_cast<std::size_t>(place);
  if (index >= servers_.size()) servers_.resize(index + 1);
  Server& server = servers_[index];
  server.work = server.jobs.empty() ? 0 : server.work + (now - server.time) * server.speed;
  server.time = now;
  server.jobs.push({job.arrival, now, server.work + job.size, job.servers, place});
  ++count_;
  reschedule(server, place);
}

ServedJob SlowedJobs::end_next() {
  const auto [now, place] = *finishes_.begin();
  Server& server = servers_[static_cast<std::size_t>(place)];
  ServedJob job = server.jobs.top();
  server.jobs.pop();
  --count_;
  server.work = std::exchange(job.finish, now);
  server.time = now;
  reschedule(server, place);
  return job;
}

void SlowedJobs::reschedule(Server& server, int place) {
  finishes_.erase({server.next_finish, place});
  if (server.jobs.empty()) return;
  server.speed = curve_.speed(static_cast<double>(server.jobs.size()));
  // Rounding may have taken the clock just past a job's end.
  const double work_left = std::max(server.jobs.top().finish - server.work, 0.0);
  server.next_finish = server.time + work_left / server.speed;
  finishes_.emplace(server.next_finish, place);
}

}  // namespace qscale
