#include "analysis/simulation/level_estimates.hpp"

namespace qscale {

void append_level_estimates(std::vector<Estimate>& estimates, const Totals& level_probabilities,
                            const Vector& speeds, double holding, SimulatedCost cost) {
  const double power =
      mean_speed_power({&level_probabilities[0], speeds.size()}, speeds, cost.alpha);
  append_list(estimates, "level_probabilities", level_probabilities);
  estimates.push_back({"mean_power", power});
  estimates.push_back({"cost", cost.weights.cost(holding, power)});
}

}  // namespace qscale
