#include "analysis/models/coupled.hpp"

#include <cmath>

#include "analysis/numerics/checks.hpp"
#include "analysis/numerics/roots.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

double coupled_load(const CoupledScaling& system) {
  return system.arrival_rate / system.service_rate;
}

/// log(rho^n / n!^(1/alpha)): how much likelier n jobs are than none.
double coupled_log_weight(const CoupledScaling& system, double jobs) {
  int sign = 0;  // std::lgamma would put it in a global, which threads share.
  return jobs * std::log(coupled_load(system)) - lgamma_r(jobs + 1, &sign) / system.alpha;
}

/// log(exp(x) - 1) for positive x.
double log_expm1(double x) { return x + std::log(-std::expm1(-x)); }

/// Weighted sums about a centre near the mean, so that the variance does not cancel.
struct CentredSums {
  double centre = 0;
  double first = 0;
  double second = 0;

  void add(double value, double weight) {
    first += weight * (value - centre);
    second += weight * (value - centre) * (value - centre);
  }
  double mean(double total) const { return centre + first / total; }
  double variance(double total) const { return second / total - first / total * (first / total); }
};

}  // namespace

CoupledMeans solve_coupled(const CoupledScaling& system) {
  require_positive(system.arrival_rate, "arrival_rate");
  require_positive(system.service_rate, "service_rate");
  require_between(system.alpha, 0.1, 100, "alpha");
  const double load = coupled_load(system);
  const double mode = std::floor(std::pow(load, system.alpha));
  if (mode > 1e10) {
    throw InputError("a load of {:g} at alpha {:g} keeps {:.3g} jobs present; the limit is 1e10",
                     load, system.alpha, mode);
  }

  // Weights are relative to the likeliest count, and are summed outwards from it.
  const auto speed_at = [&](double jobs) { return std::pow(jobs, 1 / system.alpha); };
  CentredSums jobs{mode};
  CentredSums speed{speed_at(mode)};
  double others = 0;
  for (const double step : {1.0, -1.0}) {
    double weight = 1;
    double count = mode;
    double current_speed = speed.centre;
    while (count + step >= 0 && weight > 1e-25 * others) {
      count += step;
      const double next_speed = speed_at(count);
      weight *= step > 0 ? load / next_speed : current_speed / load;
      current_speed = next_speed;
      others += weight;
      jobs.add(count, weight);
      speed.add(current_speed, weight);
    }
  }

  const double total = 1 + others;
  const double log_idle = -coupled_log_weight(system, mode) - std::log1p(others);
  return {.log_idle_probability = log_idle,
          .mean_jobs = jobs.mean(total),
          .variance_jobs = jobs.variance(total),
          .mean_speed = speed.mean(total),
          .variance_speed = speed.variance(total),
          .log_mean_busy_period = log_expm1(-log_idle) - std::log(system.arrival_rate)};
}

double coupled_log_probability(const CoupledScaling& system, const CoupledMeans& means, int jobs) {
  return means.log_idle_probability + coupled_log_weight(system, jobs);
}

CoupledBounds coupled_bounds(const CoupledScaling& system, const CoupledMeans& means) {
  const double alpha = system.alpha;
  CoupledBounds bounds;
  if (alpha < 1) return bounds;
  const double least_jobs = std::pow(coupled_load(system), alpha);
  bounds.min_mean_jobs = least_jobs;
  bounds.min_log_mean_busy_period = log_expm1(coupled_load(system)) - std::log(system.arrival_rate);
  if (alpha != std::floor(alpha)) return bounds;
  const double slack = alpha <= 3 ? alpha - 1 : alpha * (alpha - 1);  // f(alpha)
  bounds.max_mean_jobs = least_jobs + slack;
  if (alpha >= 2) bounds.max_variance_jobs = means.mean_jobs * (slack + 2 * alpha - 1);
  return bounds;
}

double coupled_saturation_load(double alpha, double idle_threshold) {
  if (!(idle_threshold > 0 && idle_threshold < 1))
    throw InputError("idle_threshold must be above 0 and below 1, not {}", idle_threshold);
  const auto excess_idleness = [&](double load) {
    return solve_coupled({load, 1, alpha}).log_idle_probability - std::log(idle_threshold);
  };
  double high = 1;
  while (excess_idleness(high) > 0) high *= std::pow(2, 1 / alpha);  // Doubles the jobs present.
  return find_root(excess_idleness, 1e-30, high);
}

}  // namespace qscale
