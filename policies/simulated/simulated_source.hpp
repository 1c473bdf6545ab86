#pragma once

#include "policies/pool/pool_settings.hpp"
#include "policies/pool/pool_snapshot.hpp"
#include "policies/simulated/pool_rule.hpp"

namespace qscale {

/// What a simulated queue source reports.
enum class PoolCounters {
  both,  ///< The jobs present, both counters and, for a percentile goal, a histogram.
  arrivals,
  completions,
  none,
  waiting,    ///< The waiting jobs alone, as a broker counts them.
  histogram,  ///< A histogram of the time on the servers alone, as web servers keep it.
};

/// Shows a simulated pool as a live source would.
class SimulatedSource {
 public:
  SimulatedSource(const PoolSettings& settings, PoolCounters counters);

  void count(const SimulatedPool::ServedJob& job);
  PoolQueue read(const SimulatedPool& pool, const PoolUsage& usage) const;

 private:
  PoolCounters counters_;
  bool has_slots_;
  std::optional<LatencyHistogram> latency_;
};

}  // namespace qscale
