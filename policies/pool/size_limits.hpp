#pragma once

#include <limits>

#include "policies/pool/guards/bottleneck.hpp"
#include "policies/pool/guards/last_server_watch.hpp"
#include "policies/pool/guards/turnover_meter.hpp"
#include "policies/pool/guards/unfinished_jobs.hpp"
#include "policies/pool/guards/untaken_jobs.hpp"
#include "policies/pool/sizing_policy.hpp"

namespace qscale {

/// Everything that may override a policy's size, as one ordered list.
class SizeLimits {
 public:
  /// Call it with each new interval, before `apply`.
  void observe(const PoolView& view, bool lets_jobs_gather);
  /// The next reading does not follow on from the last, so the pool is watched anew.
  void interrupt() { watched_seconds_ = 0; }
  /// The source may be another one from now on.
  void forget_source() { last_server_ = {}; }
  /// Call it with each decision. Also fills in the findings that explain the limits.
  void apply(const PoolSnapshot& snapshot, const PoolSettings& settings, PoolDecision& decision);

  /// A whole window has been seen since the start or the last failsafe.
  bool has_watched() const { return watched_seconds_ >= watch_; }

 private:
  /// Bounds for a size that rests on too few measurements.
  struct Unproven {
    double least = 0;
    double most = std::numeric_limits<double>::infinity();
    double tried_size = 0;
  };

  void doubt_estimates(const PoolView& view);
  void watch_for_stalls(const PoolView& view);
  void probe_hidden_demand(const PoolView& view);

  LastServerWatch last_server_;
  TurnoverMeter turnover_;
  UntakenJobs untaken_;
  UnfinishedJobs unfinished_;
  Bottleneck bottleneck_;
  double spent_servers_ = 0;  ///< That the turnover meter has yet to count.
  double last_jobs_ = 0;
  double doubled_ = 0;
  FadingMean recently_on_;
  double since_refusal_ = std::numeric_limits<double>::infinity();
  double stays_awake_ = 0;  ///< Seconds, from when a server is on.
  double watched_seconds_ = 0;
  double watch_ = 1;

  // As of the last interval.
  std::optional<Stall> stall_;
  double probe_size_ = 0;
  double turnover_size_ = 0;
  double most_while_refusing_ = std::numeric_limits<double>::infinity();
  Unproven unproven_;
  int widest_job_ = 0;
};

}  // namespace qscale
