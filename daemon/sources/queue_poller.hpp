#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <optional>
#include <thread>

#include "daemon/sources/queue_source.hpp"

namespace qscale {

/// Reads a queue source on a thread of its own, so that a slow one cannot hold up a controller.
/// It logs once when the source fails and once when it is back.
class QueuePoller {
 public:
  explicit QueuePoller(QueueSourceSettings settings);

  /// The latest count; nothing if it is missing, stale or not finite. Never waits or allocates.
  std::optional<double> jobs() const;

 private:
  using Clock = std::chrono::steady_clock;

  void poll_until(const std::stop_token& stop);
  void poll();
  void note_failure(const char* cause);

  QueueSourceSettings settings_;
  std::unique_ptr<QueueSource> source_;
  int failures_in_a_row_ = 0;
  std::atomic<double> jobs_ = 0;
  /// So that a reading also expires while the source hangs.
  std::atomic<Clock::time_point> valid_until_ = Clock::time_point::min();
  std::jthread thread_;
};

}  // namespace qscale
