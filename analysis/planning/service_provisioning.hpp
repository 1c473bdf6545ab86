#pragma once

#include <optional>

#include "analysis/models/capacity_curve.hpp"

namespace qscale {

/// Servers that are always on, each with several slots, under Poisson arrivals. Times are in
/// seconds.
struct ServiceGoal {
  double job_time = 0;
  /// Variance over the squared mean of the jobs' times, which follow a gamma law. At 1 they are
  /// exponential and the results exact; otherwise waits are scaled as by Allen and Cunneen.
  double variability = 1;
  int slots = 1;
  double target = 0;
  bool includes_service = false;     ///< The target is for the response time, and not the wait.
  std::optional<double> late_share;  ///< That may miss the target. Without it, the mean may not.
  /// Where the jobs on a server slow each other; see solve_slowed_queue. For the late share, a job
  /// is taken to keep one speed from start to end.
  std::optional<CapacityCurve> curve;
};

struct ServiceOutcome {
  int servers = 0;
  double arrival_rate = 0;
  double utilization = 0;  ///< Of what the servers finish with every slot taken.
  double mean_wait = 0;
  double late_share = 0;
  double mean_service = 0;
};

/// The share of the jobs whose service alone takes longer than a response target.
double late_by_service(const ServiceGoal& goal);

/// The fewest servers that meet the goal, at a load of `arrival_rate` + `utilization` x the pool's
/// capacity. Nothing if no pool of a sensible size does. Throws InputError at a malformed goal.
std::optional<ServiceOutcome> provision_service(const ServiceGoal& goal, double arrival_rate,
                                                double utilization);

}  // namespace qscale
