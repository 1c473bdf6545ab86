#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "analysis/support/units.hpp"
#include "daemon/queues/pool_member.hpp"
#include "policies/pool/pool_settings.hpp"
#include "policies/pool/pool_snapshot.hpp"

namespace qscale {

class CoreBoard;
class SavedState;
class ServerOwners;

/// A pool's servers at one moment. Each is in one of the first six counts.
struct FleetView {
  int off = 0;
  int setup = 0;
  int on = 0;        ///< Ready to serve.
  int draining = 0;  ///< Or shutting down.
  int failed = 0;
  int unreachable = 0;
  int failed_but_powered = 0;
  int draining_but_unready = 0;  ///< These serve no job.

  /// Why the counts cannot be trusted yet, or any more. While there is a cause, no size is chosen.
  std::optional<std::string> unknown;
  /// Why the pool is kept from its size.
  std::optional<std::string> hindrance;
  /// The mean of the setups that became ready since the last view.
  std::optional<Seconds> finished_setup;
  /// See ServersConfig::brings_queue.
  std::optional<PoolQueue> queue;
  std::optional<PoolPlan> plan;
  std::optional<ServerJobs> server_jobs;
  /// The requests that wait in the pool's HAProxy backend. Nothing without a fresh answer. A queue
  /// source that reads HAProxy has them already, and `server_jobs` has those bound to one server.
  std::optional<double> balancer_waiting;

  // Totals since the fleet was opened.
  std::uint64_t switches = 0;
  std::uint64_t errors = 0;
  std::uint64_t spent = 0;  ///< Servers that went off by themselves after they had served.
};

struct FleetOrder {
  /// Servers that are on or in setup. Nothing means a pause: begin no start and no stop.
  std::optional<int> size;
  int max = 0;                 ///< The pool's limit.
  std::optional<double> jobs;  ///< In the whole pool, if there is a reading.
  Seconds setup_time{};        ///< As configured.
  int slots = 1;
  bool jobs_are_measured = true;               ///< Otherwise some of `jobs` are inferred.
  std::optional<double> completions;           ///< So far, if the source counts them.
  std::optional<JobsByServer> jobs_by_server;  ///< If the source is set up to tell them.
};

/// The servers of one pool, as counts. ServerFleet implements it for named servers, and
/// EngineFleet for a system that runs its servers itself.
///
/// All calls come from the pool's own thread. One that blocks holds up this pool alone, but should
/// return within seconds. An exception is counted and logged once, and the call is made again.
class Fleet {
 public:
  virtual ~Fleet() = default;

  /// Only reads. Called at least once a period.
  virtual FleetView observe(Seconds now) = 0;
  /// Those that are powered, as of the last `observe`, if they have names.
  virtual std::vector<PoolMember> members() const { return {}; }
  /// Moves towards the order. Follows each `observe`, except in a dry run.
  virtual void resize(const FleetOrder& order, Seconds now) = 0;

  /// Only reads. Throws if `take_over` would fail now, so that a start or a reload can be refused.
  virtual void check_take_over() const {}
  /// Called before the first `resize`, and never in a dry run.
  virtual void take_over(SavedState& /*state*/) {}
  /// Ends the work in progress and puts this machine's settings back. Returns whether all are back.
  virtual bool release() { return true; }
  /// After a reload that changed [pool.servers]: takes what is still true from the fleet that this
  /// one replaces, just before that is released.
  virtual void inherit(Fleet& /*earlier*/) {}
  /// After a reload that kept it.
  virtual void reconfigure(const PoolSettings& /*settings*/) {}
};

struct FleetContext {
  std::string pool;
  PoolSettings settings;             ///< A reload that changes the period opens a new fleet.
  bool has_queue = false;            ///< There is a [pool.queue], so the fleet's own is not used.
  std::shared_ptr<CoreBoard> cores;  ///< May be null.
  /// From any thread, at any time: asks for an `observe` before the period is over.
  std::function<void()> wake;
  /// Requested when the pool stops, to end a call that blocks.
  std::stop_token stopping;
  std::shared_ptr<ServerOwners> owners;  ///< May be null.
};

}  // namespace qscale
