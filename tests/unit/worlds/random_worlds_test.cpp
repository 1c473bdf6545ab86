#include <cstdlib>

#include <gtest/gtest.h>

#include "tests/unit/helpers.hpp"
#include "tests/unit/worlds/outcome.hpp"
#include "tests/unit/worlds/random_world.hpp"

namespace qscale::worlds {
namespace {

/// A few thousand jobs tell a goal ratio no more exactly.
constexpr double met_goal_ratio = 1.1;
/// The fixed size is chosen in hindsight, and a controller cannot foresee a burst.
constexpr double least_share_met = 0.85;
/// In the geometric mean. Following the load should about pay for not knowing it.
constexpr double most_mean_cost = 1.05;
/// Twice the lateness allowed, or twice the bill, would make an operator remove qscale.
constexpr double worst_goal_ratio = 2;
constexpr double worst_cost = 2;
/// If more worlds than this have no reference, the test shows too little.
constexpr double most_share_skipped = 0.25;

/// It tries each in turn, since with a shared database more servers can do worse.
std::optional<int> least_fixed_size(World world, double mean_load) {
  for (int size = std::max(1, static_cast<int>(mean_load)); size <= world.settings.max; ++size) {
    world.first_servers = size;
    Service service(world);
    for (; !service.has_ended() && !service.has_missed_goal(); service.run_period())
      service.resize(size);
    if (service.goal_ratio() <= 1) return size;
  }
  return std::nullopt;
}

/// Erlang C gives a mean wait of 4/9 s for three servers and two jobs of 1 s a second.
TEST(WorldService, WaitsAsQueueingTheorySays) {
  Random random(1);
  World world{.tick = 0.02, .first_servers = 3};
  world.settings.goal = goal_of(false, 4.0 / 9);
  // A job ends at a tick, on average half of one late.
  world.add_load(random, 10'000, 2, exponential_sizes(random, 1 - world.tick / 2));
  Service service(world);
  while (!service.has_ended()) service.run_period();
  EXPECT_NEAR(service.goal_ratio(), 1, 0.15);
}

/// QSCALE_SEEDS is one seed or a range, such as 1-500. It prints a line a world, and for one seed
/// the timeline.
TEST(RandomWorlds, MeetTheGoalAtABoundedCost) {
  const auto [first, last] = chosen_seeds("1-24");
  const bool lists_worlds = std::getenv("QSCALE_SEEDS") != nullptr;
  double judged = 0;
  double met = 0;
  double log_costs = 0;
  for (long long seed = first; seed <= last; ++seed) {
    const auto [world, description, mean_load] = draw_world(static_cast<std::uint64_t>(seed));
    const auto fixed = least_fixed_size(world, mean_load);
    if (!fixed) {
      if (lists_worlds) fmt::print("seed {}: no fixed size will do; {}\n", seed, description);
      continue;
    }
    const Outcome outcome = steer(world);
    const double cost = outcome.mean_servers(world.scored) / *fixed;
    const std::string line =
        fmt::format("seed {}: goal ratio {:.2f}, cost {:.2f} of a fixed {}; {}", seed,
                    outcome.goal_ratio, cost, *fixed, description);
    if (lists_worlds) fmt::print("{}{}", line, first == last ? outcome.timeline(100) : "\n");
    EXPECT_LE(outcome.goal_ratio, worst_goal_ratio) << line;
    EXPECT_LE(cost, worst_cost) << line;
    ++judged;
    met += outcome.goal_ratio <= met_goal_ratio ? 1 : 0;
    log_costs += std::log(cost);
  }
  ASSERT_GE(judged, (1 - most_share_skipped) * static_cast<double>(last - first + 1));
  fmt::print("{} of {} worlds meet the goal, at {:.2f} of the fixed size's cost\n", met, judged,
             std::exp(log_costs / judged));
  if (first < last) {
    EXPECT_LE(std::exp(log_costs / judged), most_mean_cost);
  }
  EXPECT_GE(met, least_share_met * judged);
}

}  // namespace
}  // namespace qscale::worlds
