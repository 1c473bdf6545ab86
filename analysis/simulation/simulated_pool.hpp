#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <optional>
#include <queue>
#include <vector>

#include "analysis/numerics/time_distribution.hpp"
#include "analysis/simulation/pending_setups.hpp"
#include "analysis/simulation/running_servers.hpp"
#include "analysis/simulation/slowed_jobs.hpp"

namespace qscale {

/// Servers that take time to start, behind one first-come-first-served queue. A job takes one
/// slot. One that needs several one-slot servers blocks those behind it until that many are idle.
/// The pool never changes its own size: a policy calls start(), stop() or resize() between events.
///
///     while (pool.next_event() <= job.arrival) { pool.handle_event(); /* policy */ }
///     pool.advance_to(job.arrival);
///     pool.admit(job);
class SimulatedPool {
 public:
  using ServedJob = qscale::ServedJob;

  /// Begins at time 0 with `servers` on and idle. The seed serves the setup times. With a
  /// `curve`, the jobs on one server slow each other.
  SimulatedPool(int servers, TimeDistribution setup_time, std::uint64_t seed, int slots = 1,
                Placement placement = Placement::emptiest,
                const std::optional<CapacityCurve>& curve = {});

  double now() const { return now_; }
  /// When the next job or setup ends; infinite if none is under way.
  double next_event() const { return std::min(next_departure(), setups_.next_ready()); }
  /// Moves the clock, no further than next_event().
  void advance_to(double time) { now_ = time; }
  /// Moves the clock to next_event(). Returns the job that left, or nothing if a setup ended.
  std::optional<ServedJob> handle_event();
  /// The job takes a free slot, or waits. With one slot, that is the most recently busy server.
  void admit(const Job& job);

  /// Takes back draining servers, then begins setups.
  void start(int count);
  /// Cancels the newest setups, then stops the longest idle servers, then drains busy ones.
  void stop(int count);
  void resize(int servers) { servers > size() ? start(servers - size()) : stop(size() - servers); }

  int starting() const { return setups_.count(); }
  /// So far, cancelled ones included.
  std::size_t setups_begun() const { return setups_begun_; }
  int idle() const { return servers_->counts().idle; }
  /// Slots, those of draining servers included.
  int busy() const { return servers_->counts().busy_slots; }
  long free_slots() const { return servers_->counts().free_slots; }
  int draining() const { return servers_->counts().draining; }
  /// On and not draining.
  int ready() const { return servers_->counts().ready; }
  /// What the policy has asked for.
  int size() const { return ready() + starting(); }
  /// What is paid for.
  int powered() const { return size() + draining(); }

  std::size_t waiting_jobs() const { return waiting_.size(); }
  std::size_t jobs() const {
    return waiting_.size() + (slowed_ ? slowed_->count() : running_.size());
  }
  /// Summed over the jobs present.
  double needed_slots() const { return static_cast<double>(busy() + waiting_need_); }
  /// The most servers that one waiting job needs; 0 if none waits.
  int widest_waiting() const { return wide_.empty() ? (waiting_.empty() ? 0 : 1) : wide_.front(); }
  /// When the longest idle server fell idle; infinite if none is.
  double idle_since() const { return servers_->idle_since(); }

 private:
  double next_departure() const {
    if (slowed_) return slowed_->next_finish();
    if (running_.empty()) return never;
    return running_.top().finish;
  }
  ServedJob end_next_job();
  void use_free_slots();
  void run(const Job& job);

  TimeDistribution setup_time_;
  Random random_;
  double now_ = 0;
  std::int64_t waiting_need_ = 0;
  PendingSetups setups_;
  std::size_t setups_begun_ = 0;
  std::unique_ptr<RunningServers> servers_;
  std::deque<Job> waiting_;
  std::deque<int> wide_;  ///< The waiting needs above 1 that no later one exceeds.
  std::priority_queue<ServedJob, std::vector<ServedJob>, std::greater<>> running_;
  std::optional<SlowedJobs> slowed_;  ///< With a curve, it takes the place of `running_`.
};

}  // namespace qscale
