#include <algorithm>
#include <cmath>

#include "analysis/models/erlang_c.hpp"
#include "analysis/numerics/checks.hpp"
#include "analysis/simulation/processor_sharing_station.hpp"
#include "analysis/simulation/speed_scaling_simulation.hpp"
#include "analysis/simulation/station_system.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {

SimulationResult simulate_processor_sharing(double arrival_rate, TimeDistribution size, int servers,
                                            const Vector& speeds,
                                            const SimulationOptions& options) {
  require_positive(arrival_rate, "arrival_rate");
  require_positive(size.mean, "the mean size");
  require_between(size.variability, 0, 100, "service_variability");
  require_between(servers, 1, most_pool_servers, "servers");
  require_speeds(speeds);
  require_stable(arrival_rate, servers * speeds.back() / size.mean);
  ProcessorSharingStation station(servers);
  StationSystem system(
      station, [&](Random& random) { return size.draw(random); },
      [&](std::size_t jobs) { return speeds[std::min(jobs, speeds.size() - 1)]; });
  return simulate(system, arrival_rate, options);
}

SimulationResult simulate_coupled(const CoupledScaling& model, const SimulationOptions& options) {
  const double arrival_rate = model.arrival_rate;
  const double alpha = model.alpha;
  require_positive(arrival_rate, "arrival_rate");
  require_positive(model.service_rate, "service_rate");
  require_positive(alpha, "alpha");
  // From empty, each e-fold of the way to this level takes about alpha times as many arrivals.
  const double jobs_present = std::pow(arrival_rate / model.service_rate, alpha);
  if (100 * alpha * jobs_present > static_cast<double>(options.max_jobs)) {
    throw InputError("about {:.3g} jobs are present at once, too many to simulate with {} jobs",
                     jobs_present, options.max_jobs);
  }
  ProcessorSharingStation station(1);
  StationSystem system(
      station, [&](Random& random) { return draw_exponential(random) / model.service_rate; },
      [&](std::size_t jobs) { return std::pow(static_cast<double>(jobs), 1 / alpha); });
  return simulate(system, arrival_rate, options);
}

}  // namespace qscale
