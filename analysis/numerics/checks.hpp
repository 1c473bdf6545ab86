#pragma once

#include <span>
#include <string_view>

#include "analysis/numerics/matrix.hpp"

namespace qscale {

// Checks of a model's inputs. Each throws InputError, naming the input as `name`; none lets NaN or
// an infinity through.

/// From 1e-30 to 1e30, which keeps products of a few inputs within the range of a double.
void require_positive(double value, std::string_view name);
void require_non_negative(double value, std::string_view name);
void require_between(double value, double lowest, double highest, std::string_view name);
/// The length of a list.
void require_length(std::size_t length, std::size_t shortest, std::size_t longest,
                    std::string_view name);

/// They must sum to one within 1e-6. Returns them scaled to sum to one exactly.
Vector require_probabilities(std::span<const double> probabilities, std::string_view name);

/// Not negative, lowest first, and with a positive last entry.
void require_speeds(std::span<const double> speeds);

/// `limit` is the arrival rate that fills the system. Rates within a billionth of it are refused
/// too, since rounding would decide the answer.
void require_stable(double arrival_rate, double limit);

}  // namespace qscale
