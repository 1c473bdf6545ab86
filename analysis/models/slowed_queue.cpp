#include "analysis/models/slowed_queue.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

/// Jobs that are spread evenly: some servers have `level` of them, and the others one fewer.
struct EvenSpread {
  int level;
  double fuller_rate;  ///< The work that those with `level` finish together.
  double rate;         ///< And all servers.
};

EvenSpread spread_evenly(const CapacityCurve& curve, int servers, int jobs) {
  const int level = (jobs - 1) / servers + 1;
  const int fuller = jobs - (level - 1) * servers;
  const double fuller_rate = fuller * curve.work_rate(level);
  return {level, fuller_rate, fuller_rate + (servers - fuller) * curve.work_rate(level - 1)};
}

}  // namespace

SlowedQueue solve_slowed_queue(const CapacityCurve& curve, int servers, int slots, double load) {
  const int places = servers * slots;
  // In logarithms, since the weights of a large pool's states overflow.
  std::vector<double> log_weights{0};
  for (int jobs = 1; jobs <= places; ++jobs) {
    log_weights.push_back(log_weights.back() +
                          std::log(load / spread_evenly(curve, servers, jobs).rate));
  }
  const double largest = std::ranges::max(log_weights);

  // As many jobs end with n present as arrive to find n - 1, and arrivals see the time averages.
  SlowedQueue queue{.share_by_jobs = std::vector<double>(static_cast<std::size_t>(slots) + 1)};
  double total = 0;
  for (int jobs = 1; jobs <= places; ++jobs) {
    const double weight = std::exp(log_weights[static_cast<std::size_t>(jobs) - 1] - largest);
    const EvenSpread spread = spread_evenly(curve, servers, jobs);
    const auto level = static_cast<std::size_t>(spread.level);
    const double on_fuller = weight * spread.fuller_rate / spread.rate;
    queue.share_by_jobs[level] += on_fuller;
    if (level > 1) queue.share_by_jobs[level - 1] += weight - on_fuller;
    total += weight;
  }
  // With every slot taken the weights fall geometrically.
  const double waits =
      std::exp(log_weights.back() - largest) / (1 - load / (servers * curve.work_rate(slots)));
  total += waits;
  queue.wait_probability = waits / total;
  for (double& share : queue.share_by_jobs) share /= total;
  return queue;
}

}  // namespace qscale
