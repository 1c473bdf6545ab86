#include "analysis/models/srpt.hpp"

#include <array>
#include <limits>

#include "analysis/models/srpt_chain.hpp"
#include "analysis/models/srpt_tally.hpp"
#include "analysis/numerics/checks.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

/// (3.11): the weight of a smallest tracked job of `size`, with or without others behind it.
double with_smaller_jobs(const SrptLoad& load, std::size_t size, double alone, double displaced) {
  const double rate_ratio = load.arrival_rate / load.speeds.back();
  return (alone + rate_ratio * displaced) / (1 - rate_ratio * load.work_up_to[size]);
}

void approximate_two_speeds(const SrptLoad& load, SrptTally& tally) {
  double smaller_tasks = 0;  // s_i
  for (std::size_t size = 1; size <= load.largest(); ++size) {
    const double alone = tally.next_lone_job(size);
    const double weight = with_smaller_jobs(load, size, alone, load.exactly[size] * smaller_tasks);
    tally.add(std::array{size}, alone);
    tally.add_crowded(weight - alone);
    smaller_tasks += static_cast<double>(size) * weight;
    smaller_tasks *= tally.rescale();
  }
}

void approximate_three_speeds(const SrptLoad& load, SrptTally& tally) {
  Vector second_tasks(load.largest() + 1);  // By largest job: s_ij so far, and later t_ij.
  for (std::size_t first = 1; first <= load.largest(); ++first) {
    double below = tally.next_lone_job(first);
    tally.add(std::array{first}, below);
    for (std::size_t second = 1; second <= first; ++second) {
      const double pair = load.arrival_rate * load.above[second - 1] * below / load.speeds[1];
      double displaced = load.exactly[second] * second_tasks[first];
      if (second < first) displaced += load.exactly[first] * second_tasks[second];
      const double weight = with_smaller_jobs(load, second, pair, displaced);
      tally.add(std::array{first, second}, pair);
      tally.add_crowded(weight - pair);
      second_tasks[first] += static_cast<double>(second) * weight;
      below += weight;
    }
    scale(second_tasks, tally.rescale());
  }
}

SrptTally tally_approximately(const SrptLoad& load) {
  SrptTally tally(load);
  (load.speeds.size() == 2 ? approximate_two_speeds : approximate_three_speeds)(load, tally);
  return tally;
}

using SrptMethod = SrptTally (*)(const SrptLoad&);

SrptMeans srpt_means(SrptLoad load, SrptMethod method);

/// If a lone job is never served, one of the largest size ends up staying for ever. The others
/// pass it by, as a queue of their own with the remaining speeds.
SrptMeans with_stranded_job(SrptLoad load, SrptMethod method) {
  load.speeds.erase(load.speeds.begin());
  SrptMeans means = srpt_means(load, method);
  Vector& levels = means.level_probabilities;
  levels.front() -= means.idle_probability;
  levels.insert(levels.begin(), means.idle_probability);
  means.tasks += static_cast<double>(load.largest());
  means.jobs += 1;
  means.idle_probability = 0;
  means.largest_job_residence = std::numeric_limits<double>::infinity();
  return means;
}

SrptMeans srpt_means(SrptLoad load, SrptMethod method) {
  if (load.speeds.front() == 0) return with_stranded_job(load, method);
  if (load.speeds.size() == 1) {
    // The largest job must be tracked, so a single speed is solved as two equal ones.
    load.speeds.push_back(load.speeds.front());
    SrptMeans means = method(load).means();
    means.level_probabilities = {1};
    return means;
  }
  try {
    return method(load).means();
  } catch (const InputError&) {
    // The weights behind the largest job overflow where it is all but never alone. Its own speed
    // then changes no digit.
    SrptMeans means = with_stranded_job(load, method);
    if (means.level_probabilities.front() > 1e-100) throw;
    return means;
  }
}

}  // namespace

std::size_t max_srpt_size(std::size_t speeds) {
  // Each takes a few seconds at most.
  constexpr std::array<std::size_t, 13> limits{0, 1000, 1000, 200, 50, 25, 14, 10, 8, 6, 5, 4, 4};
  return speeds < limits.size() ? limits[speeds] : 0;
}

SrptMeans solve_srpt(const SrptQueue& queue) {
  const SrptLoad load(queue);
  const std::size_t speeds = load.speeds.size();
  require_length(speeds, 1, 12, "speeds");
  if (load.largest() > max_srpt_size(speeds)) {
    throw InputError(
        "size_probabilities reaches {} tasks, but the exact solver's limit with {} speeds is {}; "
        "use fewer speeds, srpt_approximation or srpt_simulation",
        load.largest(), speeds, max_srpt_size(speeds));
  }
  return srpt_means(load, tally_srpt_chain);
}

SrptMeans approximate_srpt(const SrptQueue& queue) {
  const SrptLoad load(queue);
  require_length(load.speeds.size(), 2, 3, "speeds");
  require_length(load.largest(), 1, 10000, "size_probabilities");
  SrptMeans means = srpt_means(load, tally_approximately);
  if (means.level_probabilities.back() < 0)
    throw InputError("the approximation gives a negative probability here; use the exact model");
  return means;
}

SharingMeans share_instead_of_srpt(const SrptQueue& queue, double alpha) {
  const SrptLoad load(queue);
  ProcessorSharing system{.load = load.arrival_rate * load.mean_size(),
                          .idle_watts = speed_power(load.speeds.front(), alpha)};
  LevelTable table{0};
  for (const double speed : load.speeds) {
    table.push_back(system.levels.size());
    system.levels.push_back({speed, speed_power(speed, alpha)});
  }
  return solve_processor_sharing(system, table);
}

Vector best_srpt_speeds(SrptQueue queue, std::span<const double> available, std::size_t levels,
                        CostWeights weights, double alpha, SrptSolver solve) {
  return cheapest_speeds(available, levels, [&](const Vector& speeds) {
    queue.speeds = speeds;
    const SrptMeans means = solve(queue);
    return weights.cost(means.tasks, mean_speed_power(means.level_probabilities, speeds, alpha));
  });
}

}  // namespace qscale
