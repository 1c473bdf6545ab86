#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include "analysis/models/server_curve.hpp"
#include "policies/pool/pool_decision.hpp"
#include "policies/pool/pool_timing.hpp"
#include "policies/pool/reserve/demand_record.hpp"

namespace qscale {

/// What is known of the next lead time, whatever the size of the pool. Loads count in jobs at full
/// speed.
struct PoolOutlook {
  PoolTiming timing;
  const DemandRecord& demand;
  ServerCurve curve;
  double full_jobs = 1;    ///< With more on it, a server is too slow for the goal or has no slot.
  double capacity = 1;     ///< The load that it then carries.
  double load = 0;         ///< R, as forecast.
  double likely_load = 0;  ///< For the next moments.
  double level = 0;        ///< The load of the last window, or from before a lull.

  double peak = 0;         ///< The greatest demand on record.
  double persistence = 0;  ///< The share of the running jobs that will still run then.
  // Standard deviations of the demand then.
  double chance = 0;  ///< At a known load.
  double error = 0;   ///< Of the forecast, lately.
  double seasonal_risk = 0;

  double width = 1;         ///< Slots per job.
  double stranded = 0;      ///< Slots that idle while a wide job waits for more.
  double unseen_share = 0;  ///< Of the chance queues, which the queueing model stands in for.
  double tolerated_wait = 1;

  // In servers.
  double least = 0;
  double most = 0;
};

/// The ways to choose a margin.
enum class RuleKind {
  chance,  ///< Some standard deviations of chance, and of this time's surges on earlier days.
  error,   ///< The same with the forecast's recent errors in place of those.
  timer,   ///< Up to the greatest demand of some time past, as an idle timer keeps.
  held,    ///< Up to a size that hardly changes.
};
inline constexpr std::array<std::string_view, 4> rule_names{"chance", "error", "timer", "held"};

struct RuleChoice {
  RuleKind kind = RuleKind::chance;
  double caution = 0;   ///< From 0, the leanest setting of its kind, to 1.
  double feedback = 1;  ///< The factor by which measured lateness raises demand and margin.
};

struct RuleSize {
  double servers = 0;  ///< Whole ones, before any limit.
  SizeTerms terms;
};

/// Sizes a pool as expected demand + margin + enough to clear the backlog. It grows at once and
/// shrinks slowly, because a server takes a setup time to get back.
class SizeRule {
 public:
  /// `needed` is the slots that the jobs present hold or wait for, `ready` the servers that serve,
  /// and `seconds` the time since the last call.
  RuleSize resize(const PoolOutlook& outlook, RuleChoice choice, double needed, double ready,
                  double seconds);

  /// The pool has only this size, whatever the rule asked for.
  void note_size(double servers) { size_ = std::min(size_, servers); }

 private:
  double reserve_ = 0;  ///< Demand and margin, which rise at once and fall slowly.
  double size_ = 0;
};

}  // namespace qscale
