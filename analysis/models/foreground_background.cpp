#include "analysis/models/foreground_background.hpp"

#include <algorithm>

#include "analysis/models/fb_chain.hpp"
#include "analysis/numerics/checks.hpp"

namespace qscale {
namespace {

void check_two_phase_load(const PhasedJobs& jobs, double capacity) {
  require_positive(jobs.arrival_rate, "arrival_rate");
  jobs.sizes.check(2, 2);
  require_stable(jobs.arrival_rate, capacity / jobs.sizes.mean());
}

/// The means for each threshold from `lowest` to `highest`.
std::vector<FbCapacityMeans> solve_fb_threshold_range(const PhasedJobs& jobs, int servers,
                                                      int lowest, int highest) {
  require_between(servers, 1, max_fb_levels, "servers");
  require_between(lowest, 0, servers - 1, "threshold");
  check_two_phase_load(jobs, servers);
  const auto pool = static_cast<std::size_t>(servers);
  const FbService service = [pool](std::size_t foreground, std::size_t total) {
    return FbEffort{static_cast<double>(foreground),
                    static_cast<double>(std::min(total, pool) - foreground)};
  };
  const FbChain chain(jobs, service, pool, static_cast<std::size_t>(lowest));
  std::vector<FbCapacityMeans> results;
  for (int threshold = lowest; threshold <= highest; ++threshold) {
    const auto stopped_at = static_cast<std::size_t>(threshold);
    const FbMeans means = chain.solve(stopped_at);
    results.push_back({means, servers * sum(std::span(means.occupancy).subspan(stopped_at + 1))});
  }
  return results;
}

}  // namespace

FbMeans solve_fb_speed(const PhasedJobs& jobs, std::span<const double> speeds) {
  require_length(speeds.size(), 2, max_fb_levels + 1, "speeds (the idle speed comes first)");
  require_speeds(speeds);
  check_two_phase_load(jobs, speeds.back());
  const FbService service = [speeds](std::size_t foreground, std::size_t total) {
    return foreground > 0 ? FbEffort{speeds[total], 0} : FbEffort{0, speeds[total]};
  };
  std::size_t stopped_at = 0;
  while (speeds[stopped_at + 1] == 0) ++stopped_at;
  return FbChain(jobs, service, speeds.size() - 1, stopped_at).solve(stopped_at);
}

Vector best_fb_speeds(const PhasedJobs& jobs, double idle_speed, std::span<const double> available,
                      std::size_t levels, CostWeights weights, double alpha) {
  if (!available.empty()) require_between(idle_speed, 0, available.front(), "idle_speed");
  const auto with_idle = [idle_speed](Vector speeds) {
    speeds.insert(speeds.begin(), idle_speed);
    return speeds;
  };
  return with_idle(cheapest_speeds(available, levels, [&](const Vector& busy_speeds) {
    const Vector speeds = with_idle(busy_speeds);
    const FbMeans means = solve_fb_speed(jobs, speeds);
    return weights.cost(means.jobs(), mean_speed_power(means.occupancy, speeds, alpha));
  }));
}

FbCapacityMeans solve_fb_capacity(const PhasedJobs& jobs, int servers, int threshold) {
  return solve_fb_threshold_range(jobs, servers, threshold, threshold).front();
}

std::vector<FbCapacityMeans> solve_fb_thresholds(const PhasedJobs& jobs, int servers) {
  return solve_fb_threshold_range(jobs, servers, 0, std::max(servers, 1) - 1);
}

FbThresholdChoice best_fb_threshold(const PhasedJobs& jobs, int servers, CostWeights weights) {
  const std::vector<FbCapacityMeans> means = solve_fb_thresholds(jobs, servers);
  Vector costs;
  for (const FbCapacityMeans& candidate : means) costs.push_back(candidate.cost(weights));
  const double good_enough = std::ranges::min(costs) * (1 + 1e-13);
  std::size_t best = 0;
  while (costs[best] > good_enough) ++best;
  return {static_cast<int>(best), costs, means[best]};
}

}  // namespace qscale
