#pragma once

#include <cstddef>
#include <vector>

#include "analysis/simulation/intervals.hpp"
#include "analysis/support/random.hpp"

namespace qscale {

/// Places in Totals that the simulator fills. A system numbers its own from common_totals on.
enum CommonTotal : std::size_t { run_time, arrival_count, common_totals };

/// A queueing model as the simulator sees it: a state that changes at arrivals and at its own
/// events, and adds what it measures to the totals.
class SimulatedSystem {
 public:
  static constexpr int no_renewal = -1;

  virtual ~SimulatedSystem() = default;

  virtual void arrive(Totals& totals, Random& random) = 0;
  /// Runs until its own next event and handles that, or for `limit` if that comes first.
  /// Returns the time that passed.
  virtual double run(double limit, Totals& totals, Random& random) = 0;

  virtual std::size_t jobs() const = 0;
  /// Arrivals that find the same renewal state have the same future, whatever went before.
  virtual int renewal_state() const { return jobs() == 0 ? 0 : no_renewal; }

  /// How many places it needs in Totals, the common ones included.
  virtual std::size_t total_count() const = 0;
  /// The first estimate should be the one with the longest memory.
  virtual std::vector<Estimate> summarise(const Totals& totals) const = 0;
};

/// Feeds the system Poisson arrivals and estimates its stationary means.
///
/// The run is cut into 64 to 128 blocks of whole regeneration cycles, which are independent. If the
/// system fails to regenerate for 1/128 of `max_jobs`, it falls back on batch means: blocks are
/// cut anywhere, the first eighth is dropped as warm-up, and each four make one batch. The run
/// goes on until neighbours are uncorrelated and a batch holds many times the jobs present.
SimulationResult simulate(SimulatedSystem& system, double arrival_rate,
                          const SimulationOptions& options);

}  // namespace qscale
