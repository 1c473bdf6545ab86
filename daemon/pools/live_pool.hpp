#pragma once

#include <memory>
#include <optional>
#include <string>

#include "daemon/config/pool_config.hpp"
#include "daemon/fleets/fleet.hpp"
#include "daemon/pools/decision_log.hpp"
#include "daemon/pools/memory_keeper.hpp"
#include "daemon/pools/pool_calendar.hpp"
#include "daemon/pools/pool_report.hpp"
#include "daemon/queues/queue_poller.hpp"
#include "daemon/recording/taps.hpp"

namespace qscale {

/// What a configuration opens. After a reload, a part that stays as it is has no replacement.
struct PoolParts {
  PoolConfig config;
  std::unique_ptr<Fleet> fleet;
  std::unique_ptr<QueueSource> source;
};

/// What the operator has asked for.
struct PoolSteering {
  bool paused = false;
  std::optional<int> override_size;
};

/// Joins a queue, the pure controller and a fleet. All of it runs on the pool's own thread.
class LivePool {
 public:
  /// Without a `state` it is a dry run.
  LivePool(PoolParts parts, SavedState* state, Seconds now, Recorder* recorder = nullptr);

  /// Follows the servers, and if `decides`, chooses the size anew.
  void step(Seconds now, bool decides, const PoolSteering& steering);
  void reconfigure(PoolParts parts);
  /// Saves what was learnt. Returns whether this machine's settings are back.
  bool release();

  const PoolReport& report() const { return report_; }

 private:
  void adopt(PoolParts parts);
  bool release_fleet();
  void recall(Seconds now);
  void observe(Seconds now);
  std::optional<PoolQueue> read_queue() const;
  void decide(Seconds now, bool is_steering);
  int size_to_keep() const;
  void resize(Seconds now, const PoolSteering& steering);
  void note_trouble(const std::exception& error);

  SavedState* state_;
  PoolController controller_;
  PoolTap tap_;
  PoolCalendar calendar_;
  MemoryKeeper keeper_;
  DecisionLog log_;
  std::unique_ptr<Fleet> fleet_;
  std::unique_ptr<QueuePoller> poller_;  ///< Null if the fleet brings the queue.
  bool has_taken_over_ = false;
  bool all_restored_ = true;
  PoolReport report_;

  std::optional<ServerCounts> counts_;  ///< The last that were known.
  Seconds lead_time_;
  bool decided_to_shrink_ = false;
  Seconds last_step_;
  Seconds last_known_;
  Seconds last_reading_;
  // What the fleet has reported since the last decision.
  std::optional<ScoredWindow> ended_window_;
  Seconds setup_sum_{};
  int setup_views_ = 0;
  double spent_servers_ = 0;

  std::optional<Seconds> last_trouble_;
  std::uint64_t fleet_switches_ = 0;  ///< As far as they are in the report.
  std::uint64_t fleet_errors_ = 0;
  std::uint64_t fleet_spent_ = 0;
};

}  // namespace qscale
