#include "analysis/simulation/station_system.hpp"

#include <cmath>
#include <utility>

#include "analysis/simulation/run_station.hpp"

namespace qscale {

StationSystem::StationSystem(Station& station, DrawSize draw_size, SpeedRule speed_rule)
    : station_(station), draw_size_(std::move(draw_size)), speed_rule_(std::move(speed_rule)) {}

void StationSystem::arrive(Totals& totals, Random& random) {
  if (jobs() == 0) totals[busy_period_count] += 1;
  station_.admit({.size = draw_size_(random)});
}

double StationSystem::run(double limit, Totals& totals, Random& /*random*/) {
  const std::size_t present = jobs();
  while (speeds_.size() <= present) speeds_.push_back(speed_rule_(speeds_.size()));
  const double speed = speeds_[present];
  const double elapsed = run_station(station_, speed, limit).elapsed;
  totals[job_time] += static_cast<double>(present) * elapsed;
  totals[squared_job_time] += static_cast<double>(present * present) * elapsed;
  totals[speed_time] += speed * elapsed;
  totals[squared_speed_time] += speed * speed * elapsed;
  totals[idle_time] += present == 0 ? elapsed : 0;
  return elapsed;
}

std::vector<Estimate> StationSystem::summarise(const Totals& totals) const {
  const Totals means = totals / totals[run_time];
  // The chance to be empty is never zero here, so a run that has not seen it cannot estimate it.
  const double idle = means[idle_time] > 0 ? means[idle_time] : std::nan("");
  return {{"mean_jobs", means[job_time]},
          {"variance_jobs", means[squared_job_time] - means[job_time] * means[job_time]},
          {"mean_response_time", means[job_time] / means[arrival_count]},
          {"mean_speed", means[speed_time]},
          {"variance_speed", means[squared_speed_time] - means[speed_time] * means[speed_time]},
          {"idle_probability", idle},
          {"log_idle_probability", std::log(idle)},
          {"mean_busy_period", (1 - idle) / means[busy_period_count]}};
}

}  // namespace qscale
