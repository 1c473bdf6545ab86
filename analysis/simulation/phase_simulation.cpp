#include <algorithm>
#include <utility>

#include "analysis/numerics/checks.hpp"
#include "analysis/simulation/fcfs_station.hpp"
#include "analysis/simulation/least_attained_station.hpp"
#include "analysis/simulation/level_estimates.hpp"
#include "analysis/simulation/phase_priority_station.hpp"
#include "analysis/simulation/run_station.hpp"
#include "analysis/simulation/station_system.hpp"

namespace qscale {
namespace {

/// The station visits every running job at each event.
constexpr int most_phased_servers = 1024;

void check_phased_load(const PhasedJobs& jobs, double capacity) {
  require_positive(jobs.arrival_rate, "arrival_rate");
  jobs.sizes.check(1, 64);
  require_stable(jobs.arrival_rate, capacity / jobs.sizes.mean());
}

PhasePriorityStation::Phase draw_phase(const PhasedJobs& jobs, std::size_t index, Random& random) {
  const Vector& goes_on = jobs.sizes.continue_probabilities;
  return {.work = draw_exponential(random) / jobs.sizes.phase_rates[index],
          .last = index == goes_on.size() || random.uniform() > goes_on[index]};
}

class PhasedSystem final : public SimulatedSystem {
 public:
  /// Adds the estimates of energy, given the share of time at each speed and the mean jobs.
  using Energy = std::function<void(std::vector<Estimate>&, const Totals&, double)>;

  PhasedSystem(const PhasedJobs& jobs, int servers, Vector speeds, Energy energy,
               std::uint64_t seed)
      : phases_(jobs.sizes.phase_rates.size()),
        speeds_(std::move(speeds)),
        energy_(std::move(energy)),
        station_(
            servers, phases_,
            [&jobs, random = Random(seed + 1)](std::size_t index, double /*work_left*/) mutable {
              return draw_phase(jobs, index, random);
            }) {
    while (speeds_[fewest_jobs_ + 1] == 0) ++fewest_jobs_;
  }

  void arrive(Totals& /*totals*/, Random& /*random*/) override { station_.admit({}); }

  double run(double limit, Totals& totals, Random& /*random*/) override {
    const std::size_t present = jobs();
    const std::size_t level = std::min(present, speeds_.size() - 1);
    for (std::size_t index = 0; index < phases_; ++index) {
      by_phase_[index] = static_cast<double>(station_.jobs_in_phase(index));
    }
    const double elapsed = run_station(station_, speeds_[level], limit).elapsed;
    for (std::size_t index = 0; index < phases_; ++index) {
      totals[phase_times + index] += by_phase_[index] * elapsed;
    }
    totals[idle_time] += present == 0 ? elapsed : 0;
    totals[phase_times + phases_ + level] += elapsed;
    return elapsed;
  }

  std::size_t jobs() const override { return station_.jobs(); }

  /// Stopped servers leave jobs behind. Phases have no memory, so their counts are the whole state.
  int renewal_state() const override {
    const std::size_t foreground = station_.jobs_in_phase(0);
    const bool counts_known = phases_ <= 2 || foreground == jobs();
    return jobs() == fewest_jobs_ && counts_known ? static_cast<int>(foreground) : no_renewal;
  }

  std::size_t total_count() const override { return phase_times + phases_ + speeds_.size(); }

  std::vector<Estimate> summarise(const Totals& totals) const override {
    const Totals means = totals / totals[run_time];
    const Totals by_phase = means[std::slice(phase_times, phases_, 1)];
    std::vector<Estimate> estimates = {
        {"mean_jobs", by_phase.sum()},
        {"mean_response_time", by_phase.sum() / means[arrival_count]},
        {"mean_foreground_jobs", by_phase[0]},
        {"mean_background_jobs", by_phase.sum() - by_phase[0]},
        {"idle_probability", means[idle_time]}};
    append_list(estimates, "mean_jobs_by_phase", by_phase);
    energy_(estimates, means[std::slice(phase_times + phases_, speeds_.size(), 1)], by_phase.sum());
    return estimates;
  }

 private:
  enum : std::size_t { idle_time = common_totals, phase_times };

  std::size_t phases_;
  Vector speeds_;
  Energy energy_;
  PhasePriorityStation station_;
  std::size_t fewest_jobs_ = 0;
  Vector by_phase_ = Vector(phases_);
};

/// Adds the mean jobs under a discipline that ignores the phases.
void add_baseline(SimulationResult& result, const char* key, Station& station,
                  const PhasedJobs& jobs, const SimulationOptions& options) {
  const auto draw_size = [&](Random& random) {
    double size = 0;
    for (std::size_t index = 0;; ++index) {
      const auto [work, last] = draw_phase(jobs, index, random);
      size += work;
      if (last) return size;
    }
  };
  StationSystem system(station, draw_size, [](std::size_t) { return 1.0; });
  const SimulationResult baseline = simulate(system, jobs.arrival_rate, options);
  result.estimates.push_back(baseline.at("mean_jobs"));
  result.estimates.back().key = key;
  result.jobs += baseline.jobs;
  result.settled = result.settled && baseline.settled;
  result.method = std::max(result.method, baseline.method);
}

}  // namespace

SimulationResult simulate_fb_speed(const PhasedJobs& jobs, const Vector& speeds, SimulatedCost cost,
                                   const SimulationOptions& options) {
  require_length(speeds.size(), 2, 1000, "speeds");
  require_speeds(speeds);
  check_phased_load(jobs, speeds.back());
  const auto energy = [&](std::vector<Estimate>& estimates, const Totals& levels, double holding) {
    append_level_estimates(estimates, levels, speeds, holding, cost);
  };
  PhasedSystem system(jobs, 1, speeds, energy, options.seed);
  return simulate(system, jobs.arrival_rate, options);
}

SimulationResult simulate_fb_capacity(const PhasedJobs& jobs, int servers, int threshold,
                                      CostWeights weights, const SimulationOptions& options) {
  require_between(servers, 1, most_phased_servers, "servers");
  require_between(threshold, 0, most_phased_servers, "threshold");
  check_phased_load(jobs, servers);
  Vector speeds(static_cast<std::size_t>(threshold) + 1);
  speeds.push_back(1);
  const auto energy = [&](std::vector<Estimate>& estimates, const Totals& levels, double holding) {
    const double operative = servers * levels[levels.size() - 1];
    estimates.push_back({"mean_operative_servers", operative});
    estimates.push_back({"cost", weights.cost(holding, operative)});
  };
  PhasedSystem system(jobs, servers, speeds, energy, options.seed);
  return simulate(system, jobs.arrival_rate, options);
}

SimulationResult simulate_fb_baselines(const PhasedJobs& jobs, const SimulationOptions& options) {
  SimulationResult result = simulate_fb_speed(jobs, {0, 1}, {}, options);
  result.estimates = {result.at("mean_jobs")};
  FcfsStation first_come(1);
  add_baseline(result, "mean_jobs_fcfs", first_come, jobs, options);
  LeastAttainedStation least_attained;
  add_baseline(result, "mean_jobs_las", least_attained, jobs, options);
  return result;
}

}  // namespace qscale
