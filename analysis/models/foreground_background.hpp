#pragma once

#include <span>
#include <vector>

#include "analysis/models/coxian.hpp"
#include "analysis/models/speed_cost.hpp"

namespace qscale {

// Foreground-background service (Marin and Mitrani): a job's first phase preempts the second phases
// of others. The functions are exact, and throw InputError on bad, unstable or oversized input.

/// The most speeds above idle, or servers, that can be solved.
constexpr int max_fb_levels = 256;

struct PhasedJobs {
  double arrival_rate = 0;  ///< lambda
  Coxian sizes;             ///< Of two phases, unless a function says otherwise.
};

struct FbMeans {
  double foreground_jobs = 0;  ///< L1
  double background_jobs = 0;  ///< L2
  /// Entry n is the probability of n jobs present; the last entry is of that many or more.
  Vector occupancy;

  double jobs() const { return foreground_jobs + background_jobs; }
  double idle_probability() const { return occupancy.front(); }
};

/// One server that runs at speeds[min(n, K)] with n jobs present. The list is s_0 to s_K, with
/// K >= 1, so `occupancy` is also the fraction of time at each of its entries.
FbMeans solve_fb_speed(const PhasedJobs& jobs, std::span<const double> speeds);

/// s_0 to s_K for K = `levels`, with the least cost when power is speed^alpha; see cheapest_speeds.
Vector best_fb_speeds(const PhasedJobs& jobs, double idle_speed, std::span<const double> available,
                      std::size_t levels, CostWeights weights, double alpha);

struct FbCapacityMeans : FbMeans {
  double operative_servers = 0;  ///< U

  double cost(CostWeights weights) const { return weights.cost(jobs(), operative_servers); }
};

/// Servers at speed 1, all of which are off while at most `threshold` jobs are present.
FbCapacityMeans solve_fb_capacity(const PhasedJobs& jobs, int servers, int threshold);

/// Thresholds 0 to servers - 1, for little more than the work of one.
std::vector<FbCapacityMeans> solve_fb_thresholds(const PhasedJobs& jobs, int servers);

struct FbThresholdChoice {
  int threshold = 0;
  Vector cost_by_threshold;
  FbCapacityMeans means;
};

/// The cheapest threshold; the lowest of those that differ only by rounding.
FbThresholdChoice best_fb_threshold(const PhasedJobs& jobs, int servers, CostWeights weights);

}  // namespace qscale
