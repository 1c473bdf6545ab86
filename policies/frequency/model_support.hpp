#pragma once

#include <map>
#include <mutex>
#include <optional>

#include "analysis/numerics/matrix.hpp"
#include "policies/frequency/speed_model.hpp"

namespace qscale {

/// False if the goal bounds the slowdown and the plan is not predicted to keep within it.
bool is_fast_enough(const Goal& goal, const Measures& plan, const Measures& at_top_speed);

/// Lower is better. Under a bound on slowdown, any plan within it beats any plan beyond it. A plan
/// without a prediction is infinitely bad.
double plan_cost(const Goal& goal, const Measures& plan, const Measures& at_top_speed);

/// The lowest of the ascending levels that is at least this fast, or else the top one.
std::size_t level_reaching(const std::vector<Level>& levels, double speed);

/// Adds wait and response time by Little's law, if the mean size is known. `job_load` is the
/// arrival rate times that size, and must be positive.
Measures with_delays(Measures measures, double waiting_jobs, std::optional<Seconds> mean_size,
                     double job_load);

/// The nearest point of a grid that grows finer towards 0 and 1, so that the mean number of jobs
/// moves by about half of 1 / `steps_per_e` at most. Solutions at these points can be reused.
double rounded_utilization(double utilization, double steps_per_e = 50);

/// Keeps recent solutions by their inputs.
template <typename Solution>
class SolutionCache {
 public:
  template <typename Solve>
  Solution get(const Vector& inputs, Solve solve) const {
    const std::lock_guard lock(mutex_);
    if (const auto known = solutions_.find(inputs); known != solutions_.end()) return known->second;
    if (solutions_.size() >= most_solutions) solutions_.clear();
    return solutions_.emplace(inputs, solve()).first->second;
  }

 private:
  static constexpr std::size_t most_solutions = 16'384;

  mutable std::mutex mutex_;
  mutable std::map<Vector, Solution> solutions_;
};

}  // namespace qscale
