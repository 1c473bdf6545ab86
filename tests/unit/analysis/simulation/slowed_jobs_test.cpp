#include <cmath>
#include <vector>

#include <gtest/gtest.h>

#include "analysis/planning/service_provisioning.hpp"
#include "analysis/simulation/simulated_pool.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

using CurvePoints = std::vector<std::vector<double>>;

CapacityCurve shared_cores(double cores) { return CapacityCurve(CurvePoints{{cores, 1}}); }
CapacityCurve batching_curve() { return CapacityCurve(CurvePoints{{1, 10}, {4, 28}, {16, 52}}); }

ServiceOutcome planned(const ServiceGoal& goal, double arrival_rate) {
  return provision_service(goal, arrival_rate, 0).value_or(ServiceOutcome{});
}

/// What a planned pool really does with exponential jobs, under a goal for the response time.
ServiceOutcome simulated(const ServiceGoal& goal, const ServiceOutcome& plan) {
  constexpr int jobs = 300'000;
  SimulatedPool pool(plan.servers, {}, 1, goal.slots, Placement::emptiest, goal.curve);
  Random random(1);
  ServiceOutcome seen;
  for (int count = 0; count < jobs; ++count) {
    const double arrival = pool.now() + random.exponential(1 / plan.arrival_rate);
    while (pool.next_event() <= arrival) {
      const ServedJob job = pool.handle_event().value_or(ServedJob{});
      seen.mean_wait += (job.start - job.arrival) / jobs;
      seen.mean_service += (job.finish - job.start) / jobs;
      seen.late_share += job.finish - job.arrival > goal.target ? 1.0 / jobs : 0;
    }
    pool.advance_to(arrival);
    pool.admit({arrival, random.exponential(goal.job_time)});
  }
  return seen;
}

TEST(CapacityCurve, IsProportionalThenLinearThenFlat) {
  const CapacityCurve curve(CurvePoints{{2, 100}, {6, 200}, {10, 150}});
  EXPECT_EQ(curve.speed(1), 1);
  EXPECT_EQ(curve.speed(2), 1);
  EXPECT_DOUBLE_EQ(curve.work_rate(4), 3);
  EXPECT_DOUBLE_EQ(curve.work_rate(8), 3.5);
  EXPECT_DOUBLE_EQ(curve.speed(30), 0.1);
}

TEST(CapacityCurve, RefusesWhatIsNoCurve) {
  for (const CurvePoints& points : std::vector<CurvePoints>{{},
                                                            {{1}},
                                                            {{0, 1}},
                                                            {{1, 0}},
                                                            {{1, std::nan("")}},
                                                            {{2, 1}, {2, 3}},
                                                            {{1, 1}, {2, 1e-9}}})
    EXPECT_THROW(CapacityCurve{points}, InputError);
}

TEST(SlowedPool, JobsShareTheirOwnServerOnly) {
  SimulatedPool pool(2, {}, 1, 4, Placement::emptiest, shared_cores(1));
  pool.admit({0, 4});
  pool.admit({0, 5});
  pool.advance_to(1);
  pool.admit({1, 1});  // Beside the first, which has 3 left.
  EXPECT_EQ(pool.jobs(), 3U);
  for (const double finish : {3, 5, 5})
    EXPECT_EQ(pool.handle_event().value_or(ServedJob{}).finish, finish);
  EXPECT_EQ(pool.next_event(), never);
}

TEST(SlowedPool, ADrainingServerSpeedsUpAndItsPlaceIsUsedAgain) {
  SimulatedPool pool(1, {.mean = 10}, 1, 4, Placement::emptiest, shared_cores(1));
  pool.admit({0, 1});
  pool.admit({0, 3});
  pool.resize(0);
  pool.handle_event();
  pool.handle_event();
  EXPECT_EQ(pool.now(), 4);
  EXPECT_EQ(pool.powered(), 0);
  pool.admit({4, 2});
  pool.resize(1);
  pool.handle_event();
  EXPECT_EQ(pool.handle_event().value_or(ServedJob{}).finish, 16);
  EXPECT_EQ(pool.setups_begun(), 1U);
}

TEST(SlowedProvisioning, AProportionalCurveChangesNothing) {
  ServiceGoal goal{1, 1, 4, 4, true, 0.03};
  const ServiceOutcome plain = planned(goal, 1700);
  goal.curve = shared_cores(4);
  const ServiceOutcome curved = planned(goal, 1700);
  EXPECT_EQ(curved.servers, plain.servers);
  EXPECT_NEAR(curved.mean_wait, plain.mean_wait, 1e-9);
  EXPECT_NEAR(curved.late_share, plain.late_share, 1e-9);
}

TEST(SlowedProvisioning, OneSharedCoreHasTheMeanOfProcessorSharing) {
  const ServiceOutcome plan = planned({1, 1, 8, 6, true, {}, shared_cores(1)}, 0.8);
  EXPECT_EQ(plan.servers, 1);
  EXPECT_NEAR(plan.mean_wait + plan.mean_service, 1 / (1 - 0.8), 1e-9);
}

TEST(SlowedProvisioning, OneServersMeansAreThoseOfTheSimulator) {
  const ServiceGoal goal{1, 1, 8, 10, true, {}, batching_curve()};
  const ServiceOutcome plan = planned(goal, 2.5);
  ASSERT_EQ(plan.servers, 1);
  const ServiceOutcome seen = simulated(goal, plan);
  EXPECT_NEAR(seen.mean_service / plan.mean_service, 1, 0.02);
  EXPECT_NEAR(seen.mean_wait / plan.mean_wait, 1, 0.1);
}

TEST(SlowedProvisioning, SeveralServersComeCloseToTheSimulator) {
  const ServiceGoal goal{1, 1, 16, 6, true, 0.05, batching_curve()};
  const ServiceOutcome plan = planned(goal, 30);
  ASSERT_GT(plan.servers, 5);
  const ServiceOutcome seen = simulated(goal, plan);
  EXPECT_NEAR(seen.mean_service / plan.mean_service, 1, 0.05);
  EXPECT_NEAR(seen.late_share / plan.late_share, 1, 0.15);
}

TEST(SlowedProvisioning, IsHopefulWhereTheCurveBendsSharply) {
  const ServiceGoal goal{0.3, 1, 32, 1.5, true, 0.05, shared_cores(2)};
  const ServiceOutcome plan = planned(goal, 33);
  const ServiceOutcome seen = simulated(goal, plan);
  EXPECT_GT(seen.mean_service, plan.mean_service);
  EXPECT_LT(seen.mean_service, 1.25 * plan.mean_service);
}

}  // namespace
}  // namespace qscale
