#include "tests/unit/worlds/service.hpp"

#include <tuple>

namespace qscale::worlds {
namespace {

/// Of a server with empty caches. It differs enough from 1 to skew a learnt job time.
constexpr double cold_speed = 0.4;

}  // namespace

Service::Service(const World& world)
    : world_(world),
      failures_(world.failure_seed),
      target_(world.target()),
      late_share_(world.settings.goal.late_share()),
      judges_response_(world.settings.goal.target_response.has_value()),
      slots_(static_cast<std::size_t>(world.settings.slots)),
      speeds_{0} {
  for (int jobs = 1; jobs <= world.settings.slots; ++jobs)
    speeds_.push_back(world.server_speed(jobs));
  for (int index = 0; index < world.first_servers; ++index) add_server(-world.warm_up);
  for (const Job& job : world.jobs) scored_jobs_ += world.scores(job.arrival) ? 1 : 0;
  histogram_.includes_service = judges_response_;
  for (const double bound : world.source.bounds) histogram_.buckets.push_back({bound, 0});
  admit();
}

void Service::run_period() {
  for (long left = std::lround(world_.settings.period.count() / world_.tick); left > 0; --left) {
    serve();
    admit();
  }
  remove_servers();
}

void Service::resize(int size) {
  int missing = size;
  for (const Server& server : servers_) missing -= server.is_draining ? 0 : 1;
  for (Server& server : servers_) {
    if (missing > 0 && server.is_draining) {
      server.is_draining = false;
      --missing;
    }
  }
  for (; missing > 0; --missing) add_server(now_ + world_.settings.setup_time.count() - rounding);
  const auto worth = [](const Server& server) {
    return std::tuple(server.is_draining, server.jobs.size(), -server.ready);
  };
  for (; missing < 0; ++missing) std::ranges::min_element(servers_, {}, worth)->is_draining = true;
  remove_servers();
}

void Service::add_server(double ready) {
  servers_.push_back({ready, ready + failures_.exponential(world_.server_lifetime)});
}

void Service::remove_servers() {
  for (const Server& server : servers_) {
    if (server.fails > now_) continue;
    for (const Visit& job : server.jobs)
      queue_.push_front({job.arrival, job.size, job.size, job.entered});
  }
  std::erase_if(servers_, [&](const Server& server) {
    return server.fails <= now_ || (server.is_draining && server.jobs.empty());
  });
}

void Service::serve() {
  const double before = now_;
  now_ = static_cast<double>(++ticks_) * world_.tick;
  const double pool_work =
      world_.freeze.holds(before) ? 0 : world_.tick * world_.pool_speed(running_jobs());
  for (Server& server : servers_) {
    std::size_t index = std::min(server.jobs.size(), slots_);
    double work = pool_work * speeds_[index];
    if (const double age = before - server.ready; index > 0 && age < world_.warm_up)
      work *= cold_speed + (1 - cold_speed) * age / world_.warm_up;
    while (index-- > 0) {
      Visit& job = server.jobs[index];
      if (job.began == never) job.began = before;
      job.left -= work;
      if (job.left > 0) continue;
      finish(job);
      server.jobs.erase(server.jobs.begin() + static_cast<std::ptrdiff_t>(index));
    }
  }
}

void Service::admit() {
  const bool refuses = world_.queueing == Queueing::refused;
  while (refuses && !queue_.empty() &&
         now_ - queue_.front().entered > world_.retry_time - rounding) {
    const Visit job = queue_.front();
    queue_.pop_front();
    offer(job);
  }
  for (; next_job_ < world_.jobs.size() && world_.jobs[next_job_].arrival <= now_; ++next_job_)
    offer({now_, world_.jobs[next_job_].size, world_.jobs[next_job_].size, now_});
  for (; !refuses && !queue_.empty(); queue_.pop_front()) {
    Visit& job = queue_.front();
    if (now_ - job.arrival > world_.patience) {
      spent_ += cost_of(job, now_ - job.arrival);
      continue;
    }
    Server* const server = free_server();
    if (server == nullptr) break;
    if (hides_queue()) job.entered = now_;
    server->jobs.push_back(job);
  }
}

void Service::offer(Visit job) {
  ++arrivals_;
  job.entered = now_;
  if (world_.queueing == Queueing::refused) {
    if (Server* const server = free_server()) {
      server->jobs.push_back(job);
      return;
    }
    ++refusals_;
  }
  queue_.push_back(job);
}

Service::Server* Service::free_server() {
  if (world_.pause.holds(now_)) return nullptr;
  Server* emptiest = nullptr;
  std::size_t fewest = world_.queueing == Queueing::on_servers ? SIZE_MAX : slots_;
  for (Server& server : servers_) {
    if (server.is_draining || server.ready > now_ || server.jobs.size() >= fewest) continue;
    emptiest = &server;
    fewest = server.jobs.size();
    if (fewest == 0) break;
  }
  return emptiest;
}

void Service::finish(const Visit& job) {
  spent_ += cost_of(job, time_since(job.arrival, job));
  const double shown = time_since(job.entered, job);
  ++completions_;
  ++histogram_.jobs;
  histogram_.seconds += shown;
  for (LatencyBucket& bucket : histogram_.buckets)
    bucket.jobs += shown <= bucket.seconds + rounding ? 1 : 0;
}

double Service::time_since(double start, const Visit& job) const {
  return (judges_response_ ? now_ : std::min(now_, job.began)) - start;
}

double Service::cost_of(const Visit& job, double seconds) const {
  if (!world_.scores(job.arrival)) return 0;
  if (!late_share_) return seconds / target_;
  return seconds > target_ + rounding ? 1 / *late_share_ : 0;
}

double Service::goal_ratio() const {
  double spent = spent_;
  for (const Visit& job : queue_) spent += cost_of(job, now_ - job.arrival);
  for (const Server& server : servers_)
    for (const Visit& job : server.jobs) spent += cost_of(job, time_since(job.arrival, job));
  return spent / scored_jobs_;
}

int Service::running_jobs() const {
  std::size_t jobs = 0;
  for (const Server& server : servers_) jobs += std::min(server.jobs.size(), slots_);
  return static_cast<int>(jobs);
}

int Service::waiting_jobs() const {
  std::size_t jobs = queue_.size();
  for (const Server& server : servers_) jobs += server.jobs.size();
  return static_cast<int>(jobs) - running_jobs();
}

bool Service::hides_queue() const {
  return world_.queueing == Queueing::hidden_balancer ||
         world_.queueing == Queueing::reported_balancer;
}

PoolQueue Service::read_source() {
  const Source& source = world_.source;
  const bool refuses = world_.queueing == Queueing::refused;
  if (now_ - refreshed_ >= source.gauge_refresh - rounding) {
    refreshed_ = now_;
    const bool is_false = world_.false_gauge.holds(now_);
    shown_waiting_ = is_false || refuses || hides_queue() ? 0 : waiting_jobs();
    shown_running_ = is_false ? 0 : running_jobs();
  }
  PoolQueue queue;
  if (source.gauges == Source::Gauges::none) {
    queue.counted = JobsCounted::none;
  } else {
    queue.jobs = shown_waiting_ + shown_running_;
  }
  if (source.gauges == Source::Gauges::waiting_and_running) queue.waiting_jobs = shown_waiting_;
  if (source.arrivals) queue.arrivals = arrivals_ - (hides_queue() ? waiting_jobs() : 0);
  if (source.completions) queue.completions = completions_;
  if (refuses) queue.refusals = refusals_;
  if (!source.bounds.empty()) queue.latency = histogram_;
  return queue;
}

PoolSnapshot Service::snapshot() {
  PoolSnapshot snapshot;
  snapshot.time = Seconds(now_);
  snapshot.queue = read_source();
  ServerCounts& counts = snapshot.servers;
  ServerJobs told;
  double fullest = 0;
  for (const Server& server : servers_) {
    ++(server.is_draining ? counts.draining : server.ready > now_ ? counts.setup : counts.on);
    if (last_snapshot_ < server.ready && server.ready <= now_)
      snapshot.finished_setup = world_.settings.setup_time;
    const auto jobs = static_cast<double>(server.jobs.size());
    told = {told.total + jobs, std::max(told.most, std::min(fullest, jobs))};
    fullest = std::max(fullest, jobs);
  }
  if (counts.on + counts.draining == 1) told.most = fullest;
  counts.off = std::max(0, world_.settings.max - counts.powered());
  if (world_.servers_tell_jobs) snapshot.server_jobs = told;
  if (world_.queueing == Queueing::reported_balancer) snapshot.balancer_waiting = waiting_jobs();
  last_snapshot_ = now_;
  return snapshot;
}

}  // namespace qscale::worlds
