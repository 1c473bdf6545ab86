#include <vector>

#include <gtest/gtest.h>

#include "analysis/models/erlang_c.hpp"
#include "analysis/models/transient_queue.hpp"
#include "policies/pool/estimates/job_widths.hpp"

namespace qscale {
namespace {

TEST(TransientQueue, SettlesAtErlangC) {
  for (const auto& [load, size] : {std::pair{0.5, 1}, {20, 24}, {1000, 1030}}) {
    const std::vector<double> servers(10, size);
    const TransientMeans means = solve_transient_queue({load, load, 1, 1e5, servers});
    EXPECT_NEAR(means.waiting_jobs / erlang_c({size, load, 1}).mean_waiting_jobs, 1, 0.03) << load;
    EXPECT_NEAR(means.busy_servers / load, 1, 0.01);
    EXPECT_EQ(means.backlog, 0);
  }
}

TEST(TransientQueue, GrowsLikeAFluidInOverload) {
  const std::vector<double> servers(100, 10);
  const TransientMeans means = solve_transient_queue({110, 30, 1, 100, servers});
  EXPECT_NEAR(means.waiting_jobs, 100 + 20 * 100 / 2.0, 25);
  EXPECT_NEAR(means.backlog, means.waiting_jobs, 10);
}

double stranded_by(const std::vector<double>& widths, double pool_size) {
  JobWidths seen;
  for (const double width : widths) seen.observe({.jobs_change = 1, .needed_change = width});
  return seen.stranded_servers(pool_size);
}

TEST(JobWidths, GivesTheServersThatPackingLeavesIdle) {
  EXPECT_EQ(stranded_by({}, 10), 0);
  EXPECT_NEAR(stranded_by({1, 1}, 10), 0, 1e-9);
  EXPECT_NEAR(stranded_by({4}, 10), 2, 1e-9);
  EXPECT_NEAR(stranded_by({400}, 700), 300, 1e-9);
  // A wide job and the narrow ones before it bring work 5, and take 1 + 67/96 on average.
  EXPECT_NEAR(stranded_by({1, 4}, 4), 4 - 5 / (1 + 67.0 / 96), 1e-9);
}

}  // namespace
}  // namespace qscale
