#include "daemon/sources/queue_poller.hpp"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "analysis/support/input_error.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {
namespace {

/// A single failure is usually a file caught in the middle of being rewritten.
constexpr int failures_that_count = 2;

void check_reading(const QueueReading& reading, Seconds max_age) {
  if (!(reading.jobs >= 0 && reading.jobs <= 1e9)) {
    throw InputError("the number of jobs is not between 0 and a billion");
  }
  if (!(reading.age <= max_age)) {
    throw InputError("it is {} old, and max_age is {}", format_duration(reading.age),
                     format_duration(max_age));
  }
  if (reading.age < -max_age) throw InputError("it is dated in the future; check the clocks");
}

}  // namespace

QueuePoller::QueuePoller(QueueSourceSettings settings)
    : settings_(std::move(settings)),
      source_(settings_.make()),
      thread_([this](const std::stop_token& stop) { poll_until(stop); }) {}

std::optional<double> QueuePoller::jobs() const {
  if (Clock::now() > valid_until_.load()) return std::nullopt;
  return jobs_.load();
}

void QueuePoller::poll_until(const std::stop_token& stop) {
  std::mutex mutex;
  std::condition_variable_any stopping;
  std::unique_lock lock(mutex);
  while (!stop.stop_requested()) {
    poll();
    stopping.wait_for(lock, stop, settings_.interval, [] { return false; });
  }
}

void QueuePoller::poll() {
  const Clock::time_point asked = Clock::now();
  try {
    const QueueReading reading = source_->read();
    check_reading(reading, settings_.max_age);
    const Seconds life = settings_.max_age - std::max(reading.age, Seconds(0));
    jobs_ = reading.jobs;
    valid_until_ = asked + std::chrono::duration_cast<Clock::duration>(life);
  } catch (const std::exception& error) {
    return note_failure(error.what());
  }
  if (std::exchange(failures_in_a_row_, 0) == failures_that_count) {
    log_info("the queue is being read again from {}", settings_.description);
  }
}

void QueuePoller::note_failure(const char* cause) {
  if (failures_in_a_row_ == failures_that_count || ++failures_in_a_row_ < failures_that_count)
    return;
  valid_until_ = Clock::time_point::min();
  log_warning("cannot read the queue from {}: {}", settings_.description, cause);
}

}  // namespace qscale
