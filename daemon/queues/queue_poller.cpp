#include "daemon/queues/queue_poller.hpp"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "daemon/queues/pool_queue.hpp"
#include "daemon/queues/remark_log.hpp"
#include "daemon/support/clock.hpp"
#include "daemon/support/log.hpp"

namespace qscale {
namespace {

/// A single failure is usually a file caught in the middle of being rewritten.
constexpr int failures_that_count = 2;
constexpr Seconds time_to_stop_reading{2};
constexpr Seconds allowed_delay{1};
/// Between two looks at whether the pool has listed its servers, once after a start.
constexpr Seconds wait_for_members{0.05};

}  // namespace

class QueuePoller::Reader {
 public:
  Reader(QueueConfig config, std::unique_ptr<QueueSource> source)
      : config_(std::move(config)),
        source_(source ? std::move(source) : open_queue_source(config_)) {}

  void poll_until(const std::stop_token& stop) {
    std::mutex mutex;
    std::condition_variable_any stopping;
    std::unique_lock lock(mutex);
    for (Seconds due = monotonic_now(); !stop.stop_requested();) {
      const bool can_poll = !config_.reads_each_server() || members();
      if (can_poll) poll(stop);
      has_tried_ = can_poll;
      due = std::max(due + (can_poll ? config_.interval : wait_for_members), monotonic_now());
      stopping.wait_for(lock, stop, due - monotonic_now(), [] { return false; });
    }
  }

  std::optional<double> jobs() const {
    if (monotonic_now() > valid_until_.load()) return std::nullopt;
    return jobs_.load();
  }

  std::optional<PoolQueue> queue() const {
    const std::lock_guard lock(queue_mutex_);
    if (monotonic_now() > std::min(valid_until_.load(), next_due_by_)) return std::nullopt;
    PoolQueue queue = queue_;
    queue.age = monotonic_now() - true_at_;
    return queue;
  }

  std::optional<JobsByServer> jobs_by_server() const {
    const std::lock_guard lock(queue_mutex_);
    return jobs_by_server_ && !jobs() ? JobsByServer{} : jobs_by_server_;
  }

  void follow(std::vector<PoolMember> members) {
    const std::lock_guard lock(queue_mutex_);
    members_ = std::move(members);
  }

  bool has_tried() const { return has_tried_; }

 private:
  std::optional<std::vector<PoolMember>> members() const {
    const std::lock_guard lock(queue_mutex_);
    return members_;
  }

  void poll(const std::stop_token& stop) {
    const Seconds asked = monotonic_now();
    try {
      if (config_.reads_each_server()) source_->follow(*members());
      const QueueReading reading = source_->read(stop);
      reading.check(config_.max_age);
      check_kinds_of_jobs(reading.gauges);
      publish(reading, asked);
      note_success(reading);
    } catch (const std::exception& error) {
      if (!stop.stop_requested()) note_failure(error.what());
    }
  }

  /// Half of a file that is being rewritten can pass for one that counts fewer kinds of jobs.
  void check_kinds_of_jobs(const JobGauges& gauges) {
    if (std::exchange(counted_all_, gauges.all().has_value()) || config_.needs_all_jobs)
      gauges.require_all();
  }

  void publish(const QueueReading& reading, Seconds asked) {
    const Seconds now = monotonic_now();
    const Seconds taken = asked - std::max(reading.age, Seconds(0));
    PoolQueue queue = pool_queue_of(reading, totals_, now);
    const std::lock_guard lock(queue_mutex_);
    jobs_ = queue.jobs;
    queue_ = std::move(queue);
    jobs_by_server_ = reading.jobs_by_server;
    true_at_ = taken - reading.lag - config_.delay;
    next_due_by_ = now + 2 * std::max(config_.interval, now - asked) + allowed_delay;
    valid_until_ = taken + config_.max_age;
  }

  void note_success(const QueueReading& reading) {
    if (std::exchange(failures_in_a_row_, 0) == failures_that_count) {
      log_info("the queue is being read again from {}", config_.description);
    }
    remarks_.note(reading.all_remarks(), config_.description, monotonic_now());
  }

  void note_failure(const char* cause) {
    if (failures_in_a_row_ == failures_that_count) return;
    if (++failures_in_a_row_ < failures_that_count) return;
    valid_until_ = Seconds::min();
    log_warning("cannot read the queue from {}: {}", config_.description, cause);
  }

  // The polling thread's own.
  QueueConfig config_;
  std::unique_ptr<QueueSource> source_;
  int failures_in_a_row_ = 0;
  bool counted_all_ = false;
  MendedTotals totals_;
  RemarkLog remarks_;

  std::atomic<bool> has_tried_ = false;
  std::atomic<double> jobs_ = 0;
  /// So that a reading also expires while the source hangs.
  std::atomic<Seconds> valid_until_ = Seconds::min();
  mutable std::mutex queue_mutex_;
  PoolQueue queue_;
  std::optional<JobsByServer> jobs_by_server_;
  std::optional<std::vector<PoolMember>> members_;
  Seconds true_at_{};
  Seconds next_due_by_{};
};

QueuePoller::QueuePoller(QueueConfig config, std::unique_ptr<QueueSource> source)
    : reader_(std::make_shared<Reader>(std::move(config), std::move(source))),
      thread_([reader = reader_](const std::stop_token& stop) { reader->poll_until(stop); }) {}

QueuePoller::~QueuePoller() {
  thread_.cancel();
  thread_.wait(time_to_stop_reading);
}

std::optional<double> QueuePoller::jobs() const { return reader_->jobs(); }

std::optional<PoolQueue> QueuePoller::queue() const { return reader_->queue(); }

std::optional<JobsByServer> QueuePoller::jobs_by_server() const {
  return reader_->jobs_by_server();
}

void QueuePoller::follow(std::vector<PoolMember> members) { reader_->follow(std::move(members)); }

bool QueuePoller::has_tried() const { return reader_->has_tried(); }

}  // namespace qscale
