#pragma once

#include <algorithm>
#include <deque>

#include "analysis/simulation/station.hpp"

namespace qscale {

/// The setups under way in a pool. Beginning and cancelling, by far the commonest, take constant
/// time. So does ending, while they end in the order in which they began.
class PendingSetups {
 public:
  int count() const { return static_cast<int>(setups_.size()); }
  /// Infinite if there is none.
  double next_ready() const {
    if (setups_.empty()) return never;
    return in_order_ ? setups_.front().ready_at : setups_.back().first_ready_at;
  }

  void begin(double ready_at) {
    const bool overtakes = !setups_.empty() && ready_at < setups_.back().ready_at;
    if (overtakes && in_order_) find_first_ready();
    in_order_ = setups_.empty() || (in_order_ && !overtakes);
    setups_.push_back({ready_at, std::min(ready_at, next_ready())});
  }
  void cancel_newest() { setups_.pop_back(); }

  /// Removes the one that next_ready() spoke of.
  void end_next() {
    if (in_order_) return setups_.pop_front();
    setups_.erase(std::ranges::min_element(setups_, {}, &Setup::ready_at));
    find_first_ready();
  }

 private:
  void find_first_ready() {
    double first = never;
    for (Setup& setup : setups_) setup.first_ready_at = first = std::min(first, setup.ready_at);
  }

  struct Setup {
    double ready_at;
    double first_ready_at;  ///< Of this setup and all older ones; stale while in order.
  };

  std::deque<Setup> setups_;  ///< Oldest first.
  bool in_order_ = true;
};

}  // namespace qscale
