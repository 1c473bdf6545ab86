#pragma once

#include "policies/pool/guards/stall.hpp"

namespace qscale {

/// A policy takes a server to go on to the next job. One that ends with its job does not, so each
/// job needs one of its own, and replacements must be on their way.
class TurnoverMeter {
 public:
  /// `spent` servers have ended by themselves since the last call. Returns the size that this
  /// takes.
  int observe(const StallSigns& signs, double spent, int slots);

 private:
  // Fading sums.
  double seconds_ = 0;
  double spent_ = 0;
  double ended_jobs_ = 0;
};

}  // namespace qscale
