#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

namespace qscale {

/// Switching by chance: each arrival may climb one rung, and each departure descend one.
struct SpeedLadder {
  std::vector<std::size_t> rungs;  ///< Indices of levels, ascending.
  double up_probability = 1;
  double down_probability = 0;
};

/// What the fast path follows between two plans.
struct SpeedRule {
  /// Entry n is the index of the level for n jobs; the last entry holds beyond.
  std::vector<std::size_t> level_by_jobs;
  /// If set, it decides, and the table is left for CPUs on which jobs crowd.
  std::optional<SpeedLadder> ladder;
  /// While the table gives its first level, this share of the domains runs one level higher.
  double faster_share = 0;

  std::size_t level_for(std::size_t jobs) const {
    return level_by_jobs[std::min(jobs, level_by_jobs.size() - 1)];
  }

  /// The longest queue that leaves the level where an empty one has it.
  std::size_t most_jobs_at_first_level() const {
    if (ladder) return 0;
    const auto last = std::ranges::adjacent_find(level_by_jobs, std::not_equal_to());
    return last == level_by_jobs.end() ? std::numeric_limits<std::size_t>::max()
                                       : static_cast<std::size_t>(last - level_by_jobs.begin());
  }
};

}  // namespace qscale
