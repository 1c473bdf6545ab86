#include "analysis/numerics/qbd.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

/// G: entry (i, j) is the probability of first reaching the level below in phase j, from phase i.
Matrix first_descent(const QbdLevel& level) {
  // Each round doubles the distance between the levels that are watched. Needing more rounds than
  // this means a queue so long that rounding would swamp the answer.
  constexpr int max_rounds = 40;
  const Matrix stay = time_before_exit(level.local, (level.down + level.up).row_sums());
  Matrix down = stay * level.down;
  Matrix up = stay * level.up;
  Matrix descent = down;
  Matrix still_above = up;
  for (int round = 0; round < max_rounds; ++round) {
    if (std::ranges::max(still_above.row_sums()) < 1e-17) return descent;
    const Matrix twice_down = down * down;
    const Matrix twice_up = up * up;
    const Matrix returns =
        time_before_exit(down * up + up * down, (twice_down + twice_up).row_sums());
    down = returns * twice_down;
    up = returns * twice_up;
    descent = descent + still_above * down;
    still_above = still_above * up;
  }
  throw InputError("the load is unstable, or too close to the limit to solve; lower arrival_rate");
}

/// The time in each phase of a level before the level below is reached.
Matrix time_before_descent(const QbdLevel& level, const Matrix& descent_from_above) {
  return time_before_exit(level.local + level.up * descent_from_above, level.down.row_sums());
}

/// The tail shares the weight of the last boundary level.
void normalise(QbdSolution& solution, const Vector& log_weight) {
  const double largest = std::ranges::max(log_weight);
  Vector weight;
  for (const double logarithm : log_weight) weight.push_back(std::exp(logarithm - largest));
  const double total = sum(weight) + weight.back() * sum(solution.tail);
  if (!std::isfinite(total)) throw InputError("the model's rates are too far apart to solve it");
  for (std::size_t level = 0; level < weight.size(); ++level)
    scale(solution.boundary[level], weight[level] / total);
  scale(solution.tail, weight.back() / total);
  scale(solution.tail_depth, weight.back() / total);
}

}  // namespace

double QbdSolution::mean_level() const {
  double mean = static_cast<double>(boundary.size() - 1) * sum(tail) + sum(tail_depth);
  for (std::size_t level = 1; level < boundary.size(); ++level)
    mean += static_cast<double>(level) * sum(boundary[level]);
  return mean;
}

ReducedQbd::ReducedQbd(const Qbd& process, std::size_t lowest_floor)
    : process_(&process), time_(process.boundary.size() + 1) {
  Matrix descent = first_descent(process.repeating);
  for (std::size_t level = process.boundary.size(); level > lowest_floor; --level) {
    time_[level] = time_before_descent(rates(level), descent);
    descent = time_[level] * rates(level).down;
  }
}

const QbdLevel& ReducedQbd::rates(std::size_t level) const {
  return level < process_->boundary.size() ? process_->boundary[level] : process_->repeating;
}

QbdSolution ReducedQbd::solve(std::size_t floor, const QbdLevel& floor_rates) const {
  const std::size_t top = process_->boundary.size() - 1;
  QbdSolution solution;
  solution.boundary.resize(top + 1);
  solution.boundary[floor] = stationary_distribution(
      floor_rates.local + floor_rates.up * time_[floor + 1] * rates(floor + 1).down);

  // Each level is kept summing to one, with its weight apart as a logarithm.
  Vector log_weight(top + 1, -std::numeric_limits<double>::infinity());
  log_weight[floor] = 0;
  Vector rising = solution.boundary[floor] * floor_rates.up;
  for (std::size_t level = floor + 1; level <= top; ++level) {
    Vector& phases = solution.boundary[level] = rising * time_[level];
    const double growth = sum(phases);
    if (growth > 0) scale(phases, 1 / growth);
    log_weight[level] = log_weight[level - 1] + std::log(growth);
    rising = phases * rates(level).up;
  }
  const Matrix ratio = process_->repeating.up * time_.back();  // R
  solution.tail = geometric_sum(rising * time_.back(), ratio);
  solution.tail_depth = geometric_sum(solution.tail, ratio);
  normalise(solution, log_weight);
  return solution;
}

QbdSolution solve_qbd(const Qbd& process) {
  return ReducedQbd(process).solve(0, process.boundary.front());
}

}  // namespace qscale
