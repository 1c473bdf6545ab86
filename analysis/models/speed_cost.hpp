#pragma once

#include <functional>
#include <span>

#include "analysis/numerics/matrix.hpp"

namespace qscale {

/// The papers' objective: holding * (work present) + energy * (power or servers).
struct CostWeights {
  double holding = 1;  ///< c1
  double energy = 1;   ///< c2

  /// Throws InputError if a weight is negative or not finite.
  double cost(double held, double consumed) const;
};

/// speed^alpha. Throws InputError unless alpha is from 0.1 to 9.
double speed_power(double speed, double alpha);

/// The mean of speed^alpha, from the fraction of time at each speed.
double mean_speed_power(std::span<const double> level_probabilities, std::span<const double> speeds,
                        double alpha);

using SpeedObjective = std::function<double(const Vector& speeds)>;

/// The non-decreasing list of `count` speeds from `available` (ascending) that ends at the highest
/// and minimises `objective`. All lists are tried when there are at most 300. Otherwise one speed
/// is improved at a time, starting from the highest, which may stop at a local minimum.
Vector cheapest_speeds(std::span<const double> available, std::size_t count,
                       const SpeedObjective& objective);

}  // namespace qscale
