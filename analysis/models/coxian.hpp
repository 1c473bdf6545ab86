#pragma once

#include <span>

#include "analysis/numerics/matrix.hpp"

namespace qscale {

/// A job size made of exponential phases, after each of which the job may end.
struct Coxian {
  Vector phase_rates;             ///< At speed 1.
  Vector continue_probabilities;  ///< Entry k is the probability that phase k + 2 follows k + 1.

  /// Throws InputError unless it is well formed, with this many phases.
  void check(std::size_t fewest_phases, std::size_t most_phases) const;
  /// E[size^order]
  double moment(int order) const;
  double mean() const { return moment(1); }
};

struct CoxianFit {
  Coxian sizes;
  /// 3 where two phases can match them. Otherwise 2, or 1 if the sizes vary less than two phases
  /// can (a squared coefficient of variation below 0.5).
  int moments_matched = 0;
};

/// Two phases with the leading moments of measured sizes.
CoxianFit fit_coxian(std::span<const double> sizes);

/// Phase 1 as it is, and all later phases as one exponential of the same mean.
Coxian merge_later_phases(const Coxian& sizes);

}  // namespace qscale
