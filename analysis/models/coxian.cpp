#include "analysis/models/coxian.hpp"

#include <cmath>
#include <optional>

#include "analysis/numerics/checks.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

/// `second` and `third` are E[size^k] / (k! mean^k), which are 1 for an exponential.
std::optional<Coxian> match_three_moments(double mean, double second, double third) {
  if (std::abs(second - 1) < 1e-9) return std::nullopt;
  // These moments obey a linear recurrence whose roots are the two phases' mean lengths.
  const double root_sum = (third - second) / (second - 1);
  const double root_product = root_sum - second;
  const double discriminant = root_sum * root_sum - 4 * root_product;
  if (root_product <= 0 || discriminant < 0) return std::nullopt;
  const double longer = (root_sum + std::sqrt(discriminant)) / 2;
  const double shorter = root_product / longer;
  const double continues = (1 - shorter) / longer;
  if (continues < 0 || continues > 1) return std::nullopt;
  return Coxian{{1 / (shorter * mean), 1 / (longer * mean)}, {continues}};
}

}  // namespace

void Coxian::check(std::size_t fewest_phases, std::size_t most_phases) const {
  require_length(phase_rates.size(), fewest_phases, most_phases, "phase_rates");
  for (const double rate : phase_rates) require_positive(rate, "each of phase_rates");
  const std::size_t gaps = phase_rates.size() - 1;
  require_length(continue_probabilities.size(), gaps, gaps, "continue_probabilities");
  for (const double probability : continue_probabilities)
    require_between(probability, 0, 1, "each of continue_probabilities");
}

double Coxian::moment(int order) const {
  // Entry k is the moment of the work that remains at the start of phase k + 1.
  Vector remaining(phase_rates.size(), 1);
  for (int power = 1; power <= order; ++power) {
    for (std::size_t phase = remaining.size(); phase-- > 0;) {
      remaining[phase] *= power / phase_rates[phase];
      if (phase + 1 < remaining.size())
        remaining[phase] += continue_probabilities[phase] * remaining[phase + 1];
    }
  }
  return remaining.front();
}

CoxianFit fit_coxian(std::span<const double> sizes) {
  if (sizes.size() < 2) throw InputError("sizes needs at least two measurements");
  for (const double size : sizes) require_non_negative(size, "each of sizes");
  const auto count = static_cast<double>(sizes.size());
  const double mean = sum(sizes) / count;
  require_positive(mean, "the mean of sizes");
  double second = 0;
  double third = 0;
  for (const double size : sizes) {
    const double relative = size / mean;
    second += relative * relative / (2 * count);
    third += relative * relative * relative / (6 * count);
  }
  if (const auto exact = match_three_moments(mean, second, third)) return {*exact, 3};
  const double variation = 2 * second - 1;  // The squared coefficient of variation.
  if (variation < 0.5) return {{{2 / mean, 2 / mean}, {1}}, 1};
  return {{{2 / mean, 1 / (mean * variation)}, {0.5 / variation}}, 2};
}

Coxian merge_later_phases(const Coxian& sizes) {
  const Coxian later{
      {sizes.phase_rates.begin() + 1, sizes.phase_rates.end()},
      {sizes.continue_probabilities.begin() + 1, sizes.continue_probabilities.end()}};
  return {{sizes.phase_rates[0], 1 / later.mean()}, {sizes.continue_probabilities[0]}};
}

}  // namespace qscale
