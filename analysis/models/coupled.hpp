#pragma once

#include <optional>

namespace qscale {

/// One server whose speed is n^(1/alpha) with n jobs present (Elahi and Williamson). It is stable
/// at every load. The functions throw InputError on bad input, or beyond 1e10 jobs present.
struct CoupledScaling {
  double arrival_rate = 0;  ///< lambda
  double service_rate = 1;  ///< mu, at speed 1
  double alpha = 2;
};

struct CoupledMeans {
  double log_idle_probability = 0;
  double mean_jobs = 0;  ///< Also the mean power, since speed^alpha is the number of jobs.
  double variance_jobs = 0;
  double mean_speed = 0;
  double variance_speed = 0;
  double log_mean_busy_period = 0;  ///< Theorem 4
};

CoupledMeans solve_coupled(const CoupledScaling& system);

/// The logarithm of the probability that `jobs` are present (Theorem 1).
double coupled_log_probability(const CoupledScaling& system, const CoupledMeans& means, int jobs);

/// Theorem 3 and Corollary 1. Each is present for the values of alpha that its proof covers.
struct CoupledBounds {
  std::optional<double> min_mean_jobs;
  std::optional<double> max_mean_jobs;
  std::optional<double> max_variance_jobs;
  std::optional<double> min_log_mean_busy_period;
};

CoupledBounds coupled_bounds(const CoupledScaling& system, const CoupledMeans& means);

/// The load at which the idle probability falls to `idle_threshold`.
double coupled_saturation_load(double alpha, double idle_threshold);

}  // namespace qscale
