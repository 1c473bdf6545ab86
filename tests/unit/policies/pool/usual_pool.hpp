#pragma once

#include "policies/pool/estimates/lateness.hpp"

namespace qscale {

/// Jobs of a second, and setups of a minute.
inline const PoolTiming usual_timing({}, Seconds(60), 1);

inline Lateness lateness_for(const PoolGoal& goal) {
  Lateness lateness;
  lateness.update(goal, {.seconds = 1}, usual_timing, {});
  return lateness;
}

}  // namespace qscale
