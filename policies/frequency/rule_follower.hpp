#pragma once

#include <cstddef>

#include "analysis/support/random.hpp"
#include "policies/frequency/speed_rule.hpp"

namespace qscale {

/// Turns a series of queue lengths into levels. On a ladder, each job more than at the last call
/// counts as an arrival and each job fewer as a departure. Seeded, and never allocates.
class RuleFollower {
 public:
  std::size_t level_for(const SpeedRule& rule, std::size_t jobs) {
    if (rule.ladder) return climb(*rule.ladder, jobs);
    rung_ = jobs_ = 0;  // The next ladder will take all jobs present as arrivals.
    return rule.level_for(jobs);
  }

 private:
  std::size_t climb(const SpeedLadder& ladder, std::size_t jobs);

  Random random_{1};
  std::size_t rung_ = 0;
  std::size_t jobs_ = 0;
};

}  // namespace qscale
