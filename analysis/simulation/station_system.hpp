#pragma once

#include <functional>

#include "analysis/simulation/simulator.hpp"
#include "analysis/simulation/station.hpp"

namespace qscale {

/// Any station, at a speed that depends on the number of jobs.
class StationSystem final : public SimulatedSystem {
 public:
  using DrawSize = std::function<double(Random&)>;
  /// Asked once for each number of jobs.
  using SpeedRule = std::function<double(std::size_t jobs)>;

  StationSystem(Station& station, DrawSize draw_size, SpeedRule speed_rule);

  void arrive(Totals& totals, Random& random) override;
  double run(double limit, Totals& totals, Random& random) override;
  std::size_t jobs() const override { return station_.jobs(); }
  std::size_t total_count() const override { return place_count; }
  std::vector<Estimate> summarise(const Totals& totals) const override;

 private:
  enum : std::size_t {
    job_time = common_totals,
    squared_job_time,
    speed_time,
    squared_speed_time,
    idle_time,
    busy_period_count,
    place_count
  };

  Station& station_;
  DrawSize draw_size_;
  SpeedRule speed_rule_;
  std::vector<double> speeds_;
};

}  // namespace qscale
