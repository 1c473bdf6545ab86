#pragma once

#include <vector>

#include "analysis/models/capacity_curve.hpp"

namespace qscale {

struct SlowedQueue {
  double wait_probability = 0;
  /// Entry j: the share of all jobs that do not wait, and end on a server with j jobs.
  std::vector<double> share_by_jobs;
};

/// Poisson arrivals of exponential jobs to servers that follow `curve` up to `slots`, behind one
/// queue. The jobs are taken to be spread evenly at all times, which makes their number a
/// birth-death chain. That is exact for one server; a balancer that cannot move jobs does worse.
///
/// `load` is the arrival rate times the mean size. It must be above 0, and below what full servers
/// finish.
SlowedQueue solve_slowed_queue(const CapacityCurve& curve, int servers, int slots, double load);

}  // namespace qscale
