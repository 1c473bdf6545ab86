#pragma once

#include <algorithm>
#include <cmath>

#include "policies/pool/pool_timing.hpp"

namespace qscale {

/// What is expected for one setup time ahead, whatever the size of the pool.
struct PoolOutlook {
  PoolTiming timing;
  double load = 0;         ///< R
  double persistence = 0;  ///< The share of the running jobs that will still run then.
  double spread = 0;       ///< The standard deviation of the servers needed then.
  double stranded = 0;     ///< Servers that idle while a wide job waits for more.
  double least = 0;
  double most = 0;
};

/// Sizes a pool as expected demand + margin * spread + enough to clear the backlog. It grows at
/// once and shrinks slowly, because a server takes a setup time to get back.
class ReserveRule {
 public:
  /// `needed` is the servers that the jobs present hold or wait for, and `seconds` the time since
  /// the last call.
  double resize(const PoolOutlook& outlook, double margin, double needed, double ready,
                double seconds) {
    const PoolTiming& timing = outlook.timing;
    const double usable = std::max(0.0, ready - outlook.stranded);
    const double busy = std::min(needed, usable);
    const double expected = outlook.load + outlook.persistence * (busy - outlook.load);
    const double wanted = expected + outlook.stranded + margin * outlook.spread;
    const double fading = std::min(1.0, seconds / (shrinking_leads * timing.lead));
    level_ = std::min(std::max(wanted, level_ + fading * (wanted - level_)), outlook.most);

    // A queue that the spare servers will work off before a new one is ready calls for none.
    const double spare = std::max(0.0, usable - outlook.load);
    const double worked_off = spare * (1 - outlook.persistence) * timing.lead / timing.service;
    const double backlog = std::max(0.0, needed - busy - trust_in_spare * worked_off);
    const double exact = std::max(level_, wanted + backlog * timing.service / timing.clearing);

    const double dead_band = 0.4 + 0.15 * outlook.spread;
    size_ = std::clamp(size_, std::floor(exact + 0.5), std::floor(exact + 0.5 + dead_band));
    size_ = std::clamp(size_, std::max(outlook.least, needed >= 0.5 ? 1.0 : 0.0), outlook.most);
    return size_;
  }

 private:
  static constexpr double shrinking_leads = 0.8;
  static constexpr double trust_in_spare = 0.7;

  double level_ = 0;
  double size_ = 0;
};

}  // namespace qscale
