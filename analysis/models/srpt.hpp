#pragma once

#include <span>

#include "analysis/models/processor_sharing.hpp"
#include "analysis/models/speed_cost.hpp"

namespace qscale {

/// Shortest remaining work first with K speeds (Marin, Mitrani, Elahi and Williamson). A job is a
/// batch of exponential tasks of mean work 1, and the job with the fewest tasks left is served.
/// The functions throw InputError on bad, unstable or oversized input.
struct SrptQueue {
  double arrival_rate = 0;  ///< lambda
  /// mu_1 to mu_K: n jobs are served at entry min(n, K) - 1. An empty system runs at the first.
  Vector speeds;
  Vector size_probabilities;  ///< q: entry k is the probability of k + 1 tasks.
};

struct SrptMeans {
  double tasks = 0;  ///< L
  double jobs = 0;
  double idle_probability = 0;
  Vector level_probabilities;        ///< u_k, idle time included
  double largest_job_residence = 0;  ///< T1; infinite if that job is never served.
};

/// The most tasks in a job that solve_srpt takes with this many speeds; 0 if those are too many.
std::size_t max_srpt_size(std::size_t speeds);

/// Exact, with nothing truncated.
SrptMeans solve_srpt(const SrptQueue& queue);

/// The paper's approximations for two speeds (3.11) and three (4.4, 4.5). Their cost is usually
/// within about 1%, but the idle probability can be far too low.
SrptMeans approximate_srpt(const SrptQueue& queue);

/// The same jobs and speeds under processor sharing, with power speed^alpha.
SharingMeans share_instead_of_srpt(const SrptQueue& queue, double alpha);

using SrptSolver = SrptMeans (*)(const SrptQueue&);

/// The `levels` speeds of least cost (2.1), in place of those of `queue`; see cheapest_speeds.
Vector best_srpt_speeds(SrptQueue queue, std::span<const double> available, std::size_t levels,
                        CostWeights weights, double alpha, SrptSolver solve = solve_srpt);

}  // namespace qscale
