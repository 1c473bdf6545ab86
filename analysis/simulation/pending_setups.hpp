#pragma once

#include <algorithm>
#include <vector>

#include "analysis/simulation/station.hpp"

namespace qscale {

/// The setups under way in a pool. Beginning and cancelling, by far the commonest, take constant
/// time.
class PendingSetups {
 public:
  int count() const { return static_cast<int>(setups_.size()); }
  /// Infinite if there is none.
  double next_ready() const { return setups_.empty() ? never : setups_.back().first_ready_at; }

  void begin(double ready_at) { setups_.push_back({ready_at, std::min(ready_at, next_ready())}); }
  void cancel_newest() { setups_.pop_back(); }

  /// Removes the one that next_ready() spoke of.
  void end_next() {
    setups_.erase(std::ranges::min_element(setups_, {}, &Setup::ready_at));
    double first = never;
    for (Setup& setup : setups_) setup.first_ready_at = first = std::min(first, setup.ready_at);
  }

 private:
  struct Setup {
    double ready_at;
    double first_ready_at;  ///< Of this setup and all older ones.
  };

  std::vector<Setup> setups_;  ///< Oldest first.
};

}  // namespace qscale
