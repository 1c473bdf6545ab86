#include "analysis/models/fb_baselines.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/numerics/checks.hpp"

namespace qscale {
namespace {

double checked_single_server_load(const PhasedJobs& jobs, std::size_t fewest_phases,
                                  std::size_t most_phases) {
  require_positive(jobs.arrival_rate, "arrival_rate");
  jobs.sizes.check(fewest_phases, most_phases);
  require_stable(jobs.arrival_rate, 1 / jobs.sizes.mean());
  return jobs.arrival_rate * jobs.sizes.mean();
}

/// The probabilities that a job is in its first and in its second phase after `age` of service.
std::pair<double, double> phases_at_age(const Coxian& sizes, double age) {
  const double first_rate = sizes.phase_rates[0];
  const double gap = std::abs(first_rate - sizes.phase_rates[1]);
  const double window = gap == 0 ? age : -std::expm1(-gap * age) / gap;
  return {std::exp(-first_rate * age), sizes.continue_probabilities[0] * first_rate * window *
                                           std::exp(-std::ranges::min(sizes.phase_rates) * age)};
}

}  // namespace

Vector mean_jobs_by_phase(const PhasedJobs& jobs) {
  checked_single_server_load(jobs, 1, 64);
  // Phases 1 to k never wait for later ones, so their work is that of an M/G/1 queue of their own.
  // What phase k adds to it is held by the jobs in that phase and by those on their way to it.
  Vector by_phase;
  double entry_rate = jobs.arrival_rate;
  double on_their_way = 0;
  double service_so_far = 0;
  double load = 0;
  double work = 0;
  for (std::size_t phase = 0; phase < jobs.sizes.phase_rates.size(); ++phase) {
    if (phase > 0) {
      const double continues = jobs.sizes.continue_probabilities[phase - 1];
      entry_rate *= continues;
      on_their_way = (on_their_way + by_phase.back()) * continues;
    }
    const double length = 1 / jobs.sizes.phase_rates[phase];
    service_so_far += length;
    load += entry_rate * length;
    const double still_to_finish = entry_rate * (service_so_far + work) / (1 - load);
    by_phase.push_back(still_to_finish - on_their_way);
    work += still_to_finish * length;
  }
  return by_phase;
}

double mean_jobs_fcfs(const PhasedJobs& jobs) {
  const double load = checked_single_server_load(jobs, 1, 64);
  return load + jobs.arrival_rate * jobs.arrival_rate * jobs.sizes.moment(2) / (2 * (1 - load));
}

double mean_jobs_las(const PhasedJobs& jobs) {
  const double load = checked_single_server_load(jobs, 2, 2);
  const Vector& rates = jobs.sizes.phase_rates;
  const double mean = jobs.sizes.mean();
  const double second_moment = jobs.sizes.moment(2);
  const double ends_early = 1 - jobs.sizes.continue_probabilities[0];

  // The trapezoid rule in the logarithm of the size converges exponentially, at any pair of rates.
  constexpr double step = 0.02;
  const double smallest = 1e-9 / std::ranges::max(rates);
  const double largest = 100 / std::ranges::min(rates);
  const auto points = static_cast<int>(std::log(largest / smallest) / step);
  double response_time = 0;
  for (int point = 0; point < points; ++point) {
    const double size = smallest * std::exp(point * step);
    const auto [in_first, in_second] = phases_at_age(jobs.sizes, size);
    const double density = in_first * rates[0] * ends_early + in_second * rates[1];
    const double excess = in_first * mean + in_second / rates[1];
    const double capped_second_moment = -std::expm1(-rates[0] * size) * second_moment -
                                        2 * size * excess - 2 * in_second / (rates[1] * rates[1]);
    const double spare = 1 - load + jobs.arrival_rate * excess;
    response_time += step * size * density *
                     (size + jobs.arrival_rate * capped_second_moment / (2 * spare)) / spare;
  }
  return jobs.arrival_rate * response_time;
}

}  // namespace qscale
