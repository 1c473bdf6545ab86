#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace qscale {

struct SimulationOptions {
  std::uint64_t seed = 1;
  /// The run ends once every interval's half-width is within this share of its estimate,
  double precision = 0.01;
  /// or else after about this many jobs.
  std::int64_t max_jobs = 5'000'000;
};

/// A stationary mean with its 95% confidence interval. What never happened in the run is 0 +- 0.
struct Estimate {
  std::string key;  ///< The output's name, such as "mean_jobs".
  double mean = 0;
  int index = -1;  ///< Its place, if the output is a list.
  double half_width = 0;
};

enum class IntervalMethod {
  regenerative,
  /// The fallback where the system empties too seldom, or never.
  batch_means,
};

struct SimulationResult {
  /// Leaves out what the run could not measure, such as the busy period of a system never empty.
  std::vector<Estimate> estimates;
  IntervalMethod method = IntervalMethod::regenerative;
  std::int64_t jobs = 0;
  /// False if the batches were still correlated at the end, or short beside the jobs present: the
  /// run was too short for this system, and the intervals are too narrow.
  bool settled = true;

  /// Throws std::out_of_range if there is no such estimate.
  const Estimate& at(std::string_view key, int index = -1) const;
};

}  // namespace qscale
