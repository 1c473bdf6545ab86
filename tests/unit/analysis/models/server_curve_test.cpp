#include "analysis/models/server_curve.hpp"

#include <vector>

#include <gtest/gtest.h>

#include "analysis/models/erlang_c.hpp"

namespace qscale {
namespace {

TEST(ServerCurve, ItsStepAndItsSteadyStateAgreeWithItsThroughput) {
  for (const ServerCurve curve : {ServerCurve{8}, {32, 2, 0.5}, {16, 1, 0.1}}) {
    for (const double jobs : {0.5, 6.0, 30.0, 500.0}) {
      const double left = curve.jobs_left(jobs, 1.5);
      EXPECT_NEAR(left + 1.5 * curve.throughput(left), jobs, 1e-9);
    }
    EXPECT_NEAR(curve.throughput(curve.jobs_at_load(1.9)), 1.9, 1e-9);
    EXPECT_EQ(curve.jobs_at_load(9), curve.slots);
  }
}

TEST(ServerCurve, TheFitFindsSharedCoresAndABatch) {
  const std::vector<JobTimePoint> cores{{1, 0.3, 99}, {2, 0.3, 99}, {8, 1.2, 99}, {32, 4.8, 99}};
  EXPECT_EQ(fit_server_curve(cores, 32).knee, 2);
  EXPECT_NEAR(fit_server_curve(cores, 32).slope, 0.5, 1e-9);
  const std::vector<JobTimePoint> batch{{1, 10, 99}, {11, 20, 99}, {21, 30, 99}};
  EXPECT_NEAR(fit_server_curve(batch, 32).slowdown(31), 4, 1e-9);
}

TEST(ServerCurve, ASlightSlowdownOrOneOfFewJobsLeavesItFlat) {
  const std::vector<JobTimePoint> slight{{2, 1, 1e4}, {16, 1.2, 1e4}};
  const std::vector<JobTimePoint> few{{2, 1, 1e4}, {16, 1.5, 20}};
  EXPECT_EQ(fit_server_curve(slight, 16).slope, 0);
  EXPECT_EQ(fit_server_curve(few, 16).slope, 0);
}

TEST(ErlangC, TheClosedFormIsWithinFourPercent) {
  for (const int servers : {1, 2, 12, 400}) {
    for (const double utilization : {0.3, 0.75, 0.98}) {
      const double exact = erlang_c({servers, servers * utilization, 1}).wait_probability;
      EXPECT_NEAR(approximate_wait_probability(servers, servers * utilization), exact,
                  0.04 * exact + 1e-12);
    }
  }
}

}  // namespace
}  // namespace qscale
