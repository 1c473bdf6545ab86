#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "analysis/models/server_curve.hpp"
#include "policies/pool/guards/stall.hpp"
#include "policies/pool/readings/pool_interval.hpp"
#include "policies/pool/readings/slot_check.hpp"

namespace qscale {

/// What a size is made of, in servers.
struct SizeTerms {
  double demand = 0;
  double margin = 0;  ///< With what is kept because the pool shrinks slowly.
  double backlog = 0;
  double feedback = 0;    ///< For lateness that was measured and that the model does not explain.
  std::string_view rule;  ///< What chose the margin, in words from static storage.
  /// With a target: the budget saved up, as a share of what the recent jobs brought. Below 0 is a
  /// debt.
  std::optional<double> budget;
};

/// What made the size differ from the one that the policy's terms add up to.
enum class SizeLimit {
  none,
  min,
  max,
  schedule,
  watching,
  widest_job,
  saturation,
  queue_model,
  refusals,
  turnover,
  stall,
  last_server
};

inline constexpr std::array<std::string_view, 12> size_limit_names{
    "none",       "min",         "max",      "schedule", "watching", "widest_job",
    "saturation", "queue_model", "refusals", "turnover", "stall",    "last_server"};

/// The last reading, with what the source leaves out filled in.
struct PoolReading {
  double waiting_jobs = 0;
  double running_jobs = 0;
  JobsCounted counted = JobsCounted::all;
  MeasuredLevels measured;
  bool shows_queue = true;
  double delay_seconds = 0;
};

/// What an operator should be told.
struct PoolFindings {
  std::optional<SlotFinding> slots;
  bool omits_running_jobs = false;  ///< See PoolMeter.
  /// The histogram has no bound at the target. Jobs are judged by this lower one, or 0 if none will
  /// do.
  std::optional<double> histogram_bound;
  std::optional<double> service_alone;  ///< See Lateness.
  bool is_saturated = false;            ///< See PoolInterval.
  /// The pool is at `max`, and misses the goal there or hides a queue.
  bool is_too_small = false;
  std::optional<Stall::Cause> stall;
  bool keeps_last_server = false;  ///< See LastServerWatch.
};

/// Totals since the controller was made.
struct GoalTotals {
  std::optional<double> judged;  ///< Against a percentile goal, by the source's histogram.
  std::optional<double> late;
  std::optional<double> refused;
};

struct PoolDecision {
  int servers = 0;          ///< On or in setup.
  std::string_view reason;  ///< In words, from static storage.
  bool failsafe = false;    ///< Readings have been missing for longer than the timeout.
  std::optional<SizeTerms> terms;
  int wanted_servers = 0;  ///< Before `limit`.
  SizeLimit limit = SizeLimit::none;

  std::optional<PoolReading> reading;
  /// Servers' worth of work that arrives; nothing until it has been estimated.
  std::optional<double> load;
  std::optional<double> forecast_load;  ///< For a lead time ahead.
  std::optional<double> arrival_rate;
  std::optional<double> service_seconds;  ///< At full speed.
  /// If jobs have been seen to slow each other. Its `slots` is the most that were measured.
  std::optional<ServerCurve> curve;
  std::optional<double> server_capacity;  ///< The jobs at full speed that a full server is worth.
  Seconds setup_time{};                   ///< As measured so far.
  Seconds lead_time{};                    ///< From a decision until its servers are ready.

  /// The recent late share over the one allowed, or the mean over its target; nothing unless
  /// measured.
  std::optional<double> goal_ratio;
  GoalTotals totals;
  PoolFindings findings;
  /// Now, by the power model; nothing without a reading.
  std::optional<double> modelled_watts;
  /// The mean number of powered servers predicted for the present window.
  std::optional<double> predicted_servers;
  /// The factor by which earlier windows scale the model's queue. At 1 the model fits.
  std::optional<double> model_correction;
};

}  // namespace qscale
