#include "analysis/numerics/qbd.hpp"

#include <algorithm>
#include <cmath>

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

void scale(Vector& values, double factor) {
  for (double& value : values) value *= factor;
}

}  // namespace

double QbdSolution::mean_level() const {
  double mean = static_cast<double>(boundary.size() - 1) * sum(tail) + sum(tail_depth);
  for (std::size_t level = 1; level < boundary.size(); ++level)
    mean += static_cast<double>(level) * sum(boundary[level]);
  return mean;
}

QbdSolution solve_qbd(const Qbd& process) {
  const std::vector<QbdLevel>& levels = process.boundary;
  const std::size_t top = levels.size() - 1;

  Matrix descent = first_descent(process.repeating);
  const Matrix tail_time = time_before_descent(process.repeating, descent);
  std::vector<Matrix> time(levels.size());
  for (std::size_t level = top; level > 0; --level) {
    time[level] = time_before_descent(levels[level], descent);
    descent = time[level] * levels[level].down;
  }

  // Each level is kept summing to one, with its weight apart as a logarithm.
  QbdSolution solution;
  solution.boundary.push_back(stationary_distribution(levels[0].local + levels[0].up * descent));
  Vector log_weight{0};
  for (std::size_t level = 1; level <= top; ++level) {
    Vector phases = solution.boundary.back() * levels[level - 1].up * time[level];
    const double growth = sum(phases);
    if (growth > 0) scale(phases, 1 / growth);
    log_weight.push_back(log_weight.back() + std::log(growth));
    solution.boundary.push_back(std::move(phases));
  }
  const Matrix ratio = process.repeating.up * tail_time;  // R
  solution.tail = geometric_sum(solution.boundary[top] * levels[top].up * tail_time, ratio);
  solution.tail_depth = geometric_sum(solution.tail, ratio);

  const double largest = std::ranges::max(log_weight);
  Vector weight;
  for (const double logarithm : log_weight) weight.push_back(std::exp(logarithm - largest));
  const double total = sum(weight) + weight[top] * sum(solution.tail);
  if (!std::isfinite(total)) throw InputError("the model's rates are too far apart to solve it");
  for (std::size_t level = 0; level <= top; ++level)
    scale(solution.boundary[level], weight[level] / total);
  scale(solution.tail, weight[top] / total);
  scale(solution.tail_depth, weight[top] / total);
  return solution;
}

}  // namespace qscale
