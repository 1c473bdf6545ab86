#include "analysis/simulation/simulation_result.hpp"

#include <stdexcept>

namespace qscale {

const Estimate& SimulationResult::at(std::string_view key, int index) const {
  for (const Estimate& estimate : estimates) {
    if (estimate.key == key && estimate.index == index) return estimate;
  }
  throw std::out_of_range("the simulation has no estimate of " + std::string(key));
}

}  // namespace qscale
