#include "analysis/models/speed_cost.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "analysis/numerics/checks.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

/// Remembers the cost of every list tried, and the cheapest.
class SpeedSearch {
 public:
  SpeedSearch(std::span<const double> available, std::size_t count, const SpeedObjective& objective)
      : available_(available), objective_(&objective), best_(count, available.back()) {
    costs_[best_] = objective(best_);
  }

  const Vector& best() const { return best_; }

  /// Tries every choice for the first `open` entries of `speeds`.
  void try_all(Vector speeds, std::size_t open) {
    if (open == 0) return consider(speeds);
    for (const double speed : available_) {
      speeds[open - 1] = speed;
      if (speed <= speeds[open]) try_all(speeds, open - 1);
    }
  }

  /// Moves one entry a step at a time, either way, for as long as that pays.
  void improve(std::size_t entry) {
    for (double previous = -1; previous != best_[entry];) {
      previous = best_[entry];
      const auto here = std::ranges::find(available_, previous);
      if (here != available_.begin()) consider(moved(entry, here[-1]));
      if (here + 1 != available_.end()) consider(moved(entry, here[1]));
    }
  }

 private:
  /// The best list with one entry changed, and its neighbours pushed along to keep the order.
  Vector moved(std::size_t entry, double speed) const {
    Vector speeds = best_;
    for (std::size_t at = 0; at <= entry; ++at) speeds[at] = std::min(speeds[at], speed);
    for (std::size_t at = entry; at < speeds.size(); ++at) speeds[at] = std::max(speeds[at], speed);
    return speeds;
  }

  void consider(const Vector& speeds) {
    if (costs_.contains(speeds)) return;
    const double cost = costs_[speeds] = (*objective_)(speeds);
    // A gain within rounding error is no reason to move.
    if (cost < costs_[best_] * (1 - 1e-12)) best_ = speeds;
  }

  std::span<const double> available_;
  const SpeedObjective* objective_;
  Vector best_;
  std::map<Vector, double> costs_;
};

}  // namespace

double CostWeights::cost(double held, double consumed) const {
  require_non_negative(holding, "holding_cost");
  require_non_negative(energy, "energy_cost");
  return holding * held + energy * consumed;
}

double speed_power(double speed, double alpha) {
  require_between(alpha, 0.1, 9, "alpha");
  return std::pow(speed, alpha);
}

double mean_speed_power(std::span<const double> level_probabilities, std::span<const double> speeds,
                        double alpha) {
  double power = 0;
  for (std::size_t level = 0; level < speeds.size(); ++level)
    power += level_probabilities[level] * speed_power(speeds[level], alpha);
  return power;
}

Vector cheapest_speeds(std::span<const double> available, std::size_t count,
                       const SpeedObjective& objective) {
  require_length(available.size(), 1, 256, "available_speeds");
  for (const double speed : available) require_non_negative(speed, "each of available_speeds");
  if (std::ranges::adjacent_find(available, std::greater_equal()) != available.end())
    throw InputError("available_speeds must be listed lowest first, without repeats");
  require_between(static_cast<double>(count), 1, 32, "levels");

  double lists = 1;
  for (std::size_t entry = 1; entry < count; ++entry)
    lists *= static_cast<double>(available.size() - 1 + entry) / static_cast<double>(entry);
  SpeedSearch search(available, count, objective);
  if (lists <= 300) {
    search.try_all(search.best(), count - 1);
    return search.best();
  }
  for (Vector previous; previous != search.best();) {
    previous = search.best();
    for (std::size_t entry = 0; entry + 1 < count; ++entry) search.improve(entry);
  }
  return search.best();
}

}  // namespace qscale
