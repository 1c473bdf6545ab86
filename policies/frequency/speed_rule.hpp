#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace qscale {

/// What the fast path follows between two plans.
struct SpeedRule {
  /// Entry n is the index of the level for n jobs; the last entry holds beyond.
  std::vector<std::size_t> level_by_jobs;

  std::size_t level_for(std::size_t jobs) const {
    return level_by_jobs[std::min(jobs, level_by_jobs.size() - 1)];
  }
};

}  // namespace qscale
