#include "analysis/models/transient_queue.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace qscale {
namespace {

constexpr std::size_t most_chain_states = 128;
using ChainVector = std::array<double, most_chain_states>;

/// The numbers of jobs that the chain tells apart.
struct JobGrid {
  double lowest = 0;
  double spacing = 1;
  std::size_t states = 0;
  std::size_t start = 0;  ///< The state of the jobs present now.

  double jobs(std::size_t state) const { return lowest + spacing * static_cast<double>(state); }
};

JobGrid reachable_jobs(const TransientQueue& queue) {
  const double turnover = queue.seconds / queue.service_time;
  const double servers = std::ranges::min(queue.servers);
  const double spare = servers - queue.load;
  double excursion = 4 * std::sqrt(2 * queue.load * turnover);
  if (spare > 0) excursion = std::min(excursion, 8 * servers / spare);
  const double noise = 4 * std::sqrt(std::max(queue.load, 1.0));
  const double highest =
      std::max(queue.jobs, queue.load) + noise + excursion + std::max(0.0, -spare) * turnover * 1.5;
  const double lowest = std::max(0.0, std::min(queue.jobs, queue.load) - noise);
  const double spacing = std::ceil((highest - lowest) / (most_chain_states - 2));
  const double start = std::round(queue.jobs);
  const double below = std::floor(std::max(0.0, start - lowest) / spacing);
  return {start - spacing * below, spacing,
          static_cast<std::size_t>((highest - lowest) / spacing) + 2,
          static_cast<std::size_t>(below)};
}

/// One implicit Euler step of the forward equations, which is stable at any length. On a coarse
/// grid the rates keep the drift and, as far as they can, the variance.
void advance_chain(ChainVector& chances, const JobGrid& grid, double load, double servers,
                   double turnover) {
  ChainVector up{}, down{}, pivots{};
  const double scale = turnover / grid.spacing;
  for (std::size_t state = 0; state < grid.states; ++state) {
    const double busy = std::min(grid.jobs(state), servers);
    const double activity = std::max((load + busy) / grid.spacing, std::abs(load - busy));
    up[state] = state + 1 < grid.states ? scale * (activity + load - busy) / 2 : 0;
    down[state] = state > 0 ? scale * (activity - load + busy) / 2 : 0;
  }
  pivots[0] = 1 + up[0];
  for (std::size_t state = 1; state < grid.states; ++state) {
    const double factor = up[state - 1] / pivots[state - 1];
    pivots[state] = 1 + up[state] + down[state] * (1 - factor);
    chances[state] += factor * chances[state - 1];
  }
  double from_above = 0;
  for (std::size_t state = grid.states; state-- > 0;) {
    chances[state] = (chances[state] + from_above) / pivots[state];
    from_above = down[state] * chances[state];
  }
}

}  // namespace

TransientMeans solve_transient_queue(const TransientQueue& queue) {
  const JobGrid grid = reachable_jobs(queue);
  ChainVector chances{};
  chances[grid.start] = 1;
  const auto parts = static_cast<double>(queue.servers.size());
  TransientMeans means;
  const double turnover = queue.seconds / parts / queue.service_time;
  double fluid = queue.jobs;
  for (const double servers : queue.servers) {
    fluid = fluid_jobs(fluid + queue.load * turnover, servers, turnover);
    means.backlog += std::max(0.0, fluid - servers) / parts;
    advance_chain(chances, grid, queue.load, servers, turnover);
    for (std::size_t state = 0; state < grid.states; ++state) {
      const double busy = std::min(grid.jobs(state), servers);
      means.busy_servers += chances[state] * busy / parts;
      means.waiting_jobs += chances[state] * (grid.jobs(state) - busy) / parts;
      if (queue.late_share) {
        means.late_share += chances[state] * queue.late_share(grid.jobs(state), servers) / parts;
      }
    }
  }
  return means;
}

}  // namespace qscale
