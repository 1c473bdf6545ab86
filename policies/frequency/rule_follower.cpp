#include "policies/frequency/rule_follower.hpp"

#include <algorithm>

namespace qscale {

std::size_t RuleFollower::climb(const SpeedLadder& ladder, std::size_t jobs) {
  const std::size_t top = ladder.rungs.size() - 1;
  rung_ = std::min(rung_, top);
  // Both stop at the ladder's end, so a leap of the queue takes few draws.
  for (; jobs_ < jobs && rung_ < top; ++jobs_) {
    if (random_.uniform() < ladder.up_probability) ++rung_;
  }
  for (; jobs_ > jobs && rung_ > 0; --jobs_) {
    if (random_.uniform() < ladder.down_probability) --rung_;
  }
  jobs_ = jobs;
  return ladder.rungs[rung_];
}

}  // namespace qscale
