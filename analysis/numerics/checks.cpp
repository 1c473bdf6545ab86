#include "analysis/numerics/checks.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/support/input_error.hpp"

namespace qscale {

void require_positive(double value, std::string_view name) {
  if (!(value > 0)) throw InputError("{} must be a positive number, not {}", name, value);
  require_between(value, 1e-30, 1e30, name);
}

void require_non_negative(double value, std::string_view name) {
  if (!(value >= 0)) throw InputError("{} must be zero or a positive number, not {}", name, value);
  if (value > 0) require_positive(value, name);
}

void require_between(double value, double lowest, double highest, std::string_view name) {
  if (value >= lowest && value <= highest) return;
  throw InputError("{} must be from {} to {}, not {}", name, lowest, highest, value);
}

void require_length(std::size_t length, std::size_t shortest, std::size_t longest,
                    std::string_view name) {
  if (length >= shortest && length <= longest) return;
  if (shortest == longest)
    throw InputError("{} must have length {}, not {}", name, shortest, length);
  throw InputError("{} must have from {} to {} entries, not {}", name, shortest, longest, length);
}

Vector require_probabilities(std::span<const double> probabilities, std::string_view name) {
  for (const double probability : probabilities) {
    if (!(probability >= 0))
      throw InputError("{} must hold probabilities from 0 to 1, not {}", name, probability);
  }
  const double total = sum(probabilities);
  if (std::abs(total - 1) > 1e-6) throw InputError("{} must sum to 1, not {:.9g}", name, total);
  Vector scaled;
  for (const double probability : probabilities) scaled.push_back(probability / total);
  return scaled;
}

void require_speeds(std::span<const double> speeds) {
  if (speeds.empty()) throw InputError("speeds must have at least one entry");
  for (const double speed : speeds) require_non_negative(speed, "each of speeds");
  if (!std::ranges::is_sorted(speeds)) throw InputError("speeds must be listed lowest first");
  require_positive(speeds.back(), "the last of speeds");
}

void require_stable(double arrival_rate, double limit) {
  if (arrival_rate < limit * (1 - 1e-9)) return;
  throw InputError(
      "the load is unstable: arrival_rate is {:.9g}, but the queue grows without end from {:.9g}; "
      "lower the rate or add capacity",
      arrival_rate, limit);
}

}  // namespace qscale
