#pragma once

#include <array>

#include "policies/pool/pool_meter.hpp"
#include "policies/pool/reserve_rule.hpp"

namespace qscale {

/// Runs the rule with each of a range of margins on imagined pools that get the real pool's work.
/// An imagined queue moves as the real one does, except for the service that its own size adds or
/// withholds. So it feels the real bursts, job sizes and forecast errors, and no server is risked.
class MarginTrials {
 public:
  /// Begins from what Erlang C says of each margin, which the evidence then outweighs.
  MarginTrials(const PoolOutlook& outlook, double width);

  void observe(const PoolInterval& interval, const PoolTiming& timing, double width);
  /// Lets the imagined pools resize. Call it once a step.
  void resize(const PoolOutlook& outlook, double seconds);

  /// The smallest margin that would have kept the mean wait within `seconds`.
  double margin_for_wait(double seconds) const;
  /// The margin with the least servers + price * waiting jobs.
  double cheapest_margin(double price) const;
  /// The price at which a whole pool's servers are worth jobs that each wait `seconds`.
  double price_of_pool(double seconds) const;

 private:
  static constexpr std::array margins{-1.5, -0.8, -0.4, -0.15, 0.05, 0.2, 0.35, 0.5, 0.65, 0.8,
                                      1.0,  1.2,  1.45, 1.75,  2.1,  2.5, 3.0,  3.7, 4.6,  6.0};

  struct Trial {
    ReserveRule rule;
    std::array<double, steps_per_setup + 1> sizes{};  ///< Newest first.
    double size = 0;
    double ready = 0;
    double needed = 0;
    // Fading sums.
    double server_seconds = 0;
    double waited_seconds = 0;
  };

  std::array<Trial, margins.size()> trials_;
  double stranded_ = 0;
  double arrivals_ = 0;
};

}  // namespace qscale
