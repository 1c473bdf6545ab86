#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include "analysis/support/random.hpp"
#include "policies/pool/pool_settings.hpp"

/// Made-up services that share no model with the policy. All times are in seconds.
namespace qscale::worlds {

inline constexpr double never = std::numeric_limits<double>::infinity();
/// Times are sums of ticks, and their rounding must not make a job late.
inline constexpr double rounding = 1e-9;

struct Span {
  double begin = 0;
  double end = 0;

  bool holds(double time) const { return begin <= time && time < end; }
};

struct Job {
  double arrival = 0;
  double size = 0;  ///< At full speed.
};

/// Where a job goes that finds no free slot.
enum class Queueing {
  central,
  on_servers,         ///< Behind the jobs of the server that has the fewest.
  hidden_balancer,    ///< The source neither counts nor times it until a server takes it.
  reported_balancer,  ///< The same, but the snapshot has the balancer's queue.
  refused             ///< Its client tries again.
};

/// What the controller is shown.
struct Source {
  enum class Gauges { none, total, waiting_and_running };

  Gauges gauges = Gauges::total;
  bool arrivals = false;
  bool completions = false;
  std::vector<double> bounds;  ///< Of a histogram of what the goal is about, if there is one.
  double gauge_refresh = 0;
};

struct World {
  PoolSettings settings;  ///< Its setup time, slots and goal are also the true ones.
  std::vector<Job> jobs;  ///< In order of arrival.
  double duration = 0;
  double tick = 0.01;  ///< Jobs come and go only this often. It divides the period.
  std::vector<Span> scored{{0, never}};

  int first_servers = 0;
  /// Of each job, with so many running on its server, and in the whole pool.
  std::function<double(int)> server_speed = [](int) { return 1.0; };
  std::function<double(int)> pool_speed = [](int) { return 1.0; };
  double warm_up = 0;              ///< A new server takes this long to reach full speed.
  double server_lifetime = never;  ///< The mean time until one fails. Its jobs begin again.
  std::uint64_t failure_seed = 0;

  Queueing queueing = Queueing::central;
  double retry_time = 0;
  double patience = never;  ///< A client gives up after this long in the central queue.
  Source source;
  bool servers_tell_jobs = false;

  Span pause;        ///< No job is taken.
  Span freeze;       ///< No job advances.
  Span false_gauge;  ///< The gauges read 0.

  double target() const { return settings.goal.target().value_or(Seconds(0)).count(); }
  bool scores(double time) const {
    for (const Span& span : scored)
      if (span.holds(time)) return true;
    return false;
  }

  /// Goes on for a time, with Poisson arrivals.
  void add_load(Random& random, double seconds, double rate, const std::function<double()>& size) {
    double time = duration;
    duration += seconds;
    while (rate > 0 && (time += random.exponential(1 / rate)) < duration)
      jobs.push_back({time, size()});
  }
  /// Many jobs at once, now.
  void add_dump(int count, const std::function<double()>& size) {
    for (int index = 0; index < count; ++index) jobs.push_back({duration, size()});
  }
};

inline std::function<double()> exponential_sizes(Random& random, double mean) {
  return [&random, mean] { return random.exponential(mean); };
}

/// Lognormal, and as alike as the requests to one web page.
inline std::function<double()> similar_sizes(Random& random, double mean) {
  constexpr double sigma = 0.5;
  return [&random, mean] { return mean * std::exp(sigma * random.normal() - sigma * sigma / 2); };
}

inline std::function<double(int)> shared_cores(double cores) {
  return [cores](int jobs) { return std::min(1.0, cores / jobs); };
}

/// Gunther's universal scalability law: throughput peaks near 1 / sqrt(crosstalk) queries.
inline std::function<double(int)> shared_database(double contention, double crosstalk) {
  return [=](int queries) { return 1 / (1 + (queries - 1) * (contention + crosstalk * queries)); };
}

inline PoolGoal goal_of(bool is_response, double target, std::optional<double> percentile = {}) {
  PoolGoal goal;
  goal.target_wait.reset();
  (is_response ? goal.target_response : goal.target_wait) = Seconds(target);
  goal.percentile = percentile;
  return goal;
}

}  // namespace qscale::worlds
