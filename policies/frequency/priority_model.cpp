// SRPT and foreground-background. Both papers solve one server whose speed rises with each of its
// first K jobs. Several CPUs are taken to be that server, with their joint speed, for as long as
// all of them are busy; with fewer jobs nobody waits, so the order of service does not matter. This
// is exact for one CPU and an approximation for more.

#include <algorithm>
#include <functional>
#include <utility>

#include "analysis/models/foreground_background.hpp"
#include "analysis/models/srpt.hpp"
#include "analysis/simulation/discrete_distribution.hpp"
#include "policies/frequency/model_support.hpp"
#include "policies/frequency/paper_models.hpp"

namespace qscale {
namespace {

struct OneServer {
  double jobs = 0;
  double idle_probability = 0;
  Vector busy_by_speed;
};

/// The speeds are for 1 to K jobs, and end at 1.
using OneServerSolver = std::function<OneServer(double utilization, const Vector& speeds)>;

class PriorityModel final : public SpeedModel {
 public:
  PriorityModel(OneServerSolver solve, std::size_t speed_count, std::optional<Seconds> mean_size)
      : solve_(std::move(solve)), speed_count_(speed_count), mean_size_(mean_size) {}

  SpeedRule optimise(const LoadedCpus& system, const Goal& goal) const override {
    const auto rule_of = [&](const Vector& speeds) {
      const auto cpus = static_cast<std::size_t>(system.cpus);
      SpeedRule rule{std::vector(cpus, level_reaching(system.levels, speeds.front()))};
      for (const double speed : speeds) {
        rule.level_by_jobs.push_back(level_reaching(system.levels, speed));
      }
      return rule;
    };
    Vector fastest(speed_count_, system.levels.back().speed);
    const Measures at_top = predict(system, rule_of(fastest));
    // A speed that is too slow for the first step alone is too slow for any.
    Vector available{fastest.back()};
    for (auto level = system.levels.rbegin(); level != system.levels.rend(); ++level) {
      if (level->speed >= available.front()) continue;
      fastest.front() = level->speed;
      if (!is_fast_enough(goal, predict(system, rule_of(fastest)), at_top)) break;
      available.insert(available.begin(), level->speed);
    }
    return rule_of(cheapest_speeds(available, speed_count_, [&](const Vector& speeds) {
      return plan_cost(goal, predict(system, rule_of(speeds)), at_top);
    }));
  }

  Measures predict(const LoadedCpus& system, const SpeedRule& rule) const override {
    const auto cpus = static_cast<std::size_t>(system.cpus);
    std::vector<Level> steps;
    for (std::size_t jobs = cpus; steps.empty() || jobs < rule.level_by_jobs.size(); ++jobs) {
      steps.push_back(system.levels[rule.level_for(jobs)]);
    }
    const double capacity = system.cpus * steps.back().speed;
    const double utilization = rounded_utilization(system.load / capacity);
    const OneServer server = one_server(utilization, steps);
    return on_all_cpus(server, steps, utilization * capacity, system);
  }

 private:
  OneServer one_server(double utilization, const std::vector<Level>& steps) const {
    Vector speeds;
    for (const Level& step : steps) speeds.push_back(step.speed / steps.back().speed);
    Vector inputs = speeds;
    inputs.push_back(utilization);
    return cache_.get(inputs, [&] { return solve_(utilization, speeds); });
  }

  Measures on_all_cpus(const OneServer& server, const std::vector<Level>& steps, double load,
                       const LoadedCpus& system) const {
    // The server's idle state is that of all CPUs but one being busy. Among the states up to there,
    // which follow Erlang's loss system, it has this share.
    const double offered = load / steps.front().speed;
    double share = 1;
    for (int cpus = 1; cpus < system.cpus; ++cpus)
      share = offered * share / (cpus + offered * share);
    const double all_busy = sum(server.busy_by_speed);
    const double total = server.idle_probability + share * all_busy;
    const double jobs_below = server.idle_probability * offered * (1 - share) / total;
    const double weight = share / total;

    const double jobs = jobs_below + weight * (server.jobs + (system.cpus - 1) * all_busy);
    const double busy = jobs_below + weight * system.cpus * all_busy;
    double watts = (system.cpus - busy) * system.idle_watts + jobs_below * steps.front().busy_watts;
    for (std::size_t step = 0; step < steps.size(); ++step) {
      watts += weight * server.busy_by_speed[step] * system.cpus * steps[step].busy_watts;
    }
    return with_delays({.jobs = jobs, .busy_ratio = busy / system.cpus, .power_watts = watts},
                       jobs - busy, mean_size_, load);
  }

  OneServerSolver solve_;
  std::size_t speed_count_;
  std::optional<Seconds> mean_size_;
  SolutionCache<OneServer> cache_;
};

}  // namespace

std::shared_ptr<const SpeedModel> make_srpt_model(Vector size_probabilities,
                                                  std::size_t speed_count,
                                                  std::optional<Seconds> mean_size) {
  const auto solve = [sizes = std::move(size_probabilities)](double utilization,
                                                             const Vector& speeds) {
    SrptMeans means = solve_srpt({utilization / mean_count(sizes), speeds, sizes});
    means.level_probabilities.front() -= means.idle_probability;
    return OneServer{means.jobs, means.idle_probability, means.level_probabilities};
  };
  return std::make_shared<PriorityModel>(solve, speed_count, mean_size);
}

std::shared_ptr<const SpeedModel> make_foreground_background_model(
    Coxian sizes, std::size_t speed_count, std::optional<Seconds> mean_size) {
  const auto solve = [phases = std::move(sizes)](double utilization, Vector speeds) {
    speeds.insert(speeds.begin(), 0);
    const FbMeans means = solve_fb_speed({utilization / phases.mean(), phases}, speeds);
    return OneServer{means.jobs(), means.idle_probability(),
                     Vector(means.occupancy.begin() + 1, means.occupancy.end())};
  };
  return std::make_shared<PriorityModel>(solve, speed_count, mean_size);
}

}  // namespace qscale
