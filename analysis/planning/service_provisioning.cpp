#include "analysis/planning/service_provisioning.hpp"

#include <algorithm>
#include <cmath>

#include <unsupported/Eigen/SpecialFunctions>

#include "analysis/models/erlang_c.hpp"
#include "analysis/models/slowed_queue.hpp"
#include "analysis/numerics/checks.hpp"

namespace qscale {
namespace {

/// Below this, jobs are all alike for any practical purpose, and the gamma function is slow.
constexpr double least_variability = 1e-4;
/// Of the integral over the service times up to the target.
constexpr int service_cells = 2000;

double served_within(const ServiceGoal& goal, double seconds) {
  if (goal.variability < least_variability) return seconds >= goal.job_time ? 1 : 0;
  return Eigen::numext::igamma(1 / goal.variability, seconds / (goal.variability * goal.job_time));
}

/// Of the jobs that wait, for an exponential time with this mean: the share that the wait makes
/// late.
double made_late(const ServiceGoal& goal, double mean_wait) {
  if (!goal.includes_service) return std::exp(-goal.target / mean_wait);
  const double width = goal.target / service_cells;
  const double mean_over_cell = -std::expm1(-width / mean_wait) * mean_wait / width;
  double share = 0;
  double shorter = 0;
  for (int cell = 1; cell <= service_cells; ++cell) {
    const double within = served_within(goal, cell * width);
    share +=
        (within - shorter) * mean_over_cell * std::exp(-(goal.target - cell * width) / mean_wait);
    shorter = within;
  }
  return share;
}

/// The goal as it is for jobs that run at this speed throughout.
ServiceGoal at_speed(const ServiceGoal& goal, double speed) {
  return {goal.job_time / speed, goal.variability, goal.slots, goal.target, goal.includes_service};
}

/// Adds the service of a share of the jobs, all of which have the times of `jobs`.
void add_service(ServiceOutcome& outcome, const ServiceGoal& jobs, double share) {
  if (share <= 0) return;
  outcome.mean_service += share * jobs.job_time;
  outcome.late_share += share * late_by_service(jobs);
}

std::optional<ServiceOutcome> outcome_if_met(const ServiceGoal& goal, int servers,
                                             double arrival_rate, double utilization) {
  const int slots = servers * goal.slots;
  // Jobs wait only while every server is full, so the queue moves at that speed.
  const ServiceGoal full = at_speed(goal, goal.curve ? goal.curve->speed(goal.slots) : 1);
  const PoolLoad load{slots, arrival_rate + utilization * slots / full.job_time, 1 / full.job_time};
  if (load.utilization() >= 1 - 1e-9) return std::nullopt;

  ServiceOutcome outcome{servers, load.arrival_rate, load.utilization()};
  double waits = 0;
  if (goal.curve) {
    const SlowedQueue queue =
        solve_slowed_queue(*goal.curve, servers, goal.slots, load.arrival_rate * goal.job_time);
    waits = queue.wait_probability;
    add_service(outcome, full, waits);
    for (int jobs = 1; jobs <= goal.slots; ++jobs) {
      add_service(outcome, at_speed(goal, goal.curve->speed(jobs)),
                  queue.share_by_jobs[static_cast<std::size_t>(jobs)]);
    }
  } else {
    waits = erlang_c(load).wait_probability;
    add_service(outcome, goal, 1);
  }
  const double wait_if_any =
      (1 + goal.variability) / 2 * full.job_time / (slots - load.offered_load());
  outcome.mean_wait = waits * wait_if_any;
  outcome.late_share += waits * made_late(full, wait_if_any);
  const bool is_met =
      goal.late_share
          ? outcome.late_share <= *goal.late_share
          : outcome.mean_wait + (goal.includes_service ? outcome.mean_service : 0) <= goal.target;
  return is_met ? std::optional(outcome) : std::nullopt;
}

}  // namespace

double late_by_service(const ServiceGoal& goal) {
  return goal.includes_service ? 1 - served_within(goal, goal.target) : 0;
}

std::optional<ServiceOutcome> provision_service(const ServiceGoal& goal, double arrival_rate,
                                                double utilization) {
  require_positive(goal.job_time, "job_time");
  require_positive(goal.target, goal.includes_service ? "target_response" : "target_wait");
  require_between(goal.slots, 1, most_pool_servers, "slots");
  require_between(goal.variability, 0, 1000, "service_variability");
  int too_few = 0;
  auto enough = outcome_if_met(goal, most_pool_servers / goal.slots, arrival_rate, utilization);
  while (enough && enough->servers - too_few > 1) {
    const int middle = (too_few + enough->servers) / 2;
    const auto outcome = outcome_if_met(goal, middle, arrival_rate, utilization);
    if (outcome) {
      enough = outcome;
    } else {
      too_few = middle;
    }
  }
  return enough;
}

}  // namespace qscale
