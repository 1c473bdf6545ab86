#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "analysis/support/random.hpp"

namespace qscale {

/// The mean of a count that is k + 1 with the probability in entry k.
double mean_count(std::span<const double> probabilities);

/// Draws an index in constant time, where Random::pick() scans the list (Walker's alias method).
class DiscreteDistribution {
 public:
  /// The probabilities must sum to one.
  explicit DiscreteDistribution(std::span<const double> probabilities);

  std::size_t draw(Random& random) const {
    const double place = random.uniform() * static_cast<double>(slots_.size());
    const auto index = static_cast<std::size_t>(place);
    return place - static_cast<double>(index) < slots_[index].kept ? index : slots_[index].alias;
  }

 private:
  struct Slot {
    double kept;  ///< The share of the slot that stands for its own index.
    std::size_t alias;
  };

  std::vector<Slot> slots_;
};

}  // namespace qscale
