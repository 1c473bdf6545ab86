#include "analysis/simulation/coxian_split.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/support/random.hpp"

namespace qscale {

PhasePriorityStation::PhaseRule coxian_split(const Coxian& sizes, std::uint64_t seed) {
  sizes.check(2, 2);
  const double goes_on = sizes.continue_probabilities[0];
  const double second_rate = sizes.phase_rates[1];
  // Given the size, the first phase's length has a density that falls at this rate. Equal rates are
  // parted a little, which avoids 0/0.
  const double difference = sizes.phase_rates[0] - second_rate;
  const double decay = difference != 0 ? difference : 1e-12 * second_rate;
  return [=, random = Random(seed)](std::size_t index,
                                    double size) mutable -> PhasePriorityStation::Phase {
    if (index > 0 || goes_on == 0) return {size, true};
    const double two_phases = goes_on * second_rate * std::expm1(decay * size) / decay;
    if (random.uniform() * (1 - goes_on + two_phases) < 1 - goes_on) return {size, true};
    const double rate = std::abs(decay);
    const double shorter = -std::log1p(random.uniform() * std::expm1(-rate * size)) / rate;
    return {std::clamp(decay > 0 ? shorter : size - shorter, 0.0, size), false};
  };
}

}  // namespace qscale
