#include "analysis/simulation/setup_simulation.hpp"

#include <algorithm>

#include "analysis/numerics/checks.hpp"
#include "analysis/simulation/simulated_pool.hpp"
#include "analysis/simulation/simulator.hpp"

namespace qscale {
namespace {

/// Both kinds begin in balance, with as many jobs in service as on average: a cold start would
/// build a backlog that outweighs many ordinary cycles.
class OnOffSystem : public SimulatedSystem {
 public:
  explicit OnOffSystem(const OnOffPool& model) : model_(model) {}

  std::size_t total_count() const override { return place_count; }

  std::vector<Estimate> summarise(const Totals& totals) const override {
    return {{"mean_waiting_jobs", totals[waiting_time] / totals[run_time]},
            {"mean_wait_time", totals[waiting_time] / totals[arrival_count]},
            {"mean_powered_servers", totals[powered_time] / totals[run_time]}};
  }

 protected:
  enum : std::size_t { waiting_time = common_totals, powered_time, place_count };

  const OnOffPool& model() const { return model_; }
  int initial_jobs() const { return static_cast<int>(model_.load.offered_load()); }
  /// The whole policy.
  int size_for(int jobs) const { return std::clamp(jobs, model_.always_on, model_.load.servers); }

 private:
  OnOffPool model_;
};

/// Follows each job, whatever the distribution of sizes.
class JobOnOffSystem final : public OnOffSystem {
 public:
  JobOnOffSystem(const OnOffPool& pool, std::uint64_t seed)
      : OnOffSystem(pool),
        service_time_{1 / pool.load.service_rate, pool.service_variability},
        pool_(size_for(initial_jobs()), pool.setup_time, seed + 1) {
    Random random(seed + 2);
    while (pool_.busy() < initial_jobs()) pool_.admit({.size = service_time_.draw(random)});
  }

  void arrive(Totals& /*totals*/, Random& random) override {
    pool_.admit({.arrival = pool_.now(), .size = service_time_.draw(random)});
    pool_.resize(size_for(static_cast<int>(jobs())));
  }

  double run(double limit, Totals& totals, Random& /*random*/) override {
    const double to_event = std::max(0.0, pool_.next_event() - pool_.now());
    const double elapsed = std::min(limit, to_event);
    totals[waiting_time] += static_cast<double>(pool_.waiting_jobs()) * elapsed;
    totals[powered_time] += pool_.powered() * elapsed;
    if (to_event < limit) {
      pool_.handle_event();
      pool_.resize(size_for(static_cast<int>(jobs())));
    } else {
      pool_.advance_to(pool_.now() + limit);
    }
    return elapsed;
  }

  std::size_t jobs() const override { return pool_.jobs(); }

 private:
  TimeDistribution service_time_;
  SimulatedPool pool_;
};

/// Exponential jobs need only be counted, which is several times quicker.
class CountingOnOffSystem final : public OnOffSystem {
 public:
  explicit CountingOnOffSystem(const OnOffPool& pool)
      : OnOffSystem(pool), jobs_(initial_jobs()), servers_on_(size_for(jobs_)) {}

  void arrive(Totals& /*totals*/, Random& random) override {
    if (size_for(++jobs_) > size()) setups_.begin(now_ + model().setup_time.draw(random));
  }

  double run(double limit, Totals& totals, Random& random) override {
    if (work_to_departure_ <= 0) work_to_departure_ = draw_exponential(random);
    const int busy = std::min(jobs_, servers_on_);
    const double rate = busy * model().load.service_rate;
    const double to_departure = work_to_departure_ / rate;
    const double to_ready = std::max(0.0, setups_.next_ready() - now_);
    const double elapsed = std::min({limit, to_departure, to_ready});
    totals[waiting_time] += (jobs_ - busy) * elapsed;
    totals[powered_time] += size() * elapsed;
    now_ += elapsed;
    work_to_departure_ -= rate * elapsed;
    if (elapsed == to_departure) {
      depart();
    } else if (elapsed == to_ready) {
      setups_.end_next();
      ++servers_on_;
    }
    return elapsed;
  }

  std::size_t jobs() const override { return static_cast<std::size_t>(jobs_); }

 private:
  int size() const { return servers_on_ + setups_.count(); }

  void depart() {
    work_to_departure_ = 0;
    if (size_for(--jobs_) == size()) return;
    if (setups_.count() > 0) {
      setups_.cancel_newest();
    } else {
      --servers_on_;
    }
  }

  int jobs_;
  int servers_on_;
  double now_ = 0;
  double work_to_departure_ = 0;
  PendingSetups setups_;
};

}  // namespace

SimulationResult simulate_setup(const OnOffPool& pool, const SimulationOptions& options) {
  check_pool_load(pool.load);
  require_non_negative(pool.setup_time.mean, "setup_time");
  require_between(pool.setup_time.variability, 0, 100, "setup_variability");
  require_between(pool.service_variability, 0, 100, "service_variability");
  require_between(pool.always_on, 0, pool.load.servers, "always_on");
  const auto run = [&](SimulatedSystem&& system) {
    return simulate(system, pool.load.arrival_rate, options);
  };
  SimulationResult result = pool.service_variability == 1 ? run(CountingOnOffSystem(pool))
                                                          : run(JobOnOffSystem(pool, options.seed));
  // A run of only a few setup times can look steady without being so.
  const double jobs_per_setup = pool.load.arrival_rate * pool.setup_time.mean;
  const bool switches = pool.always_on < pool.load.servers;
  if (switches && static_cast<double>(result.jobs) < 10 * jobs_per_setup) result.settled = false;
  return result;
}

}  // namespace qscale
