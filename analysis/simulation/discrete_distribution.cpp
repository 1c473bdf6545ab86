#include "analysis/simulation/discrete_distribution.hpp"

namespace qscale {

double mean_count(std::span<const double> probabilities) {
  double mean = 0;
  int count = 0;
  for (const double probability : probabilities) mean += ++count * probability;
  return mean;
}

DiscreteDistribution::DiscreteDistribution(std::span<const double> probabilities) {
  std::vector<std::size_t> under;
  std::vector<std::size_t> over;
  for (std::size_t index = 0; index < probabilities.size(); ++index) {
    slots_.push_back({probabilities[index] * static_cast<double>(probabilities.size()), index});
    (slots_.back().kept < 1 ? under : over).push_back(index);
  }
  while (!under.empty() && !over.empty()) {
    Slot& filled = slots_[under.back()];
    under.pop_back();
    filled.alias = over.back();
    slots_[filled.alias].kept -= 1 - filled.kept;
    if (slots_[filled.alias].kept < 1) {
      under.push_back(filled.alias);
      over.pop_back();
    }
  }
}

}  // namespace qscale
