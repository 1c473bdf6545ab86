#include "policies/frequency/frequency_controller.hpp"

#include <cmath>

#include "tests/unit/helpers.hpp"

namespace qscale {
namespace {

using testing::Each;
using testing::ElementsAre;
using testing::Lt;

constexpr std::size_t top_level = 4;

/// Two CPUs, each its own domain, whose queues the test sets by hand.
class ControllerTest : public testing::Test {
 protected:
  static FrequencySettings two_cpus() {
    return {
        .domain_of = {0, 1},
        .cpus = 2,
        .levels = PowerModel{}.levels_at({{800000}, {1200000}, {1600000}, {2000000}, {2400000}}),
        .idle_watts = 1,
        .goal = {.max_slowdown = 2}};
  }

  void run(double seconds) {
    for (long tick = std::lround(seconds / 0.01); tick > 0; --tick) {
      time += Seconds(0.01);
      for (std::size_t index = 0; index < cpus.size(); ++index) {
        cpus[index].job_seconds += 0.01 * cpus[index].jobs;
        cpus[index].busy_seconds += 0.01 * std::min(cpus[index].jobs, 1.0);
        if (steering) speeds[index] = two_cpus().levels[controller.levels()[index]].speed;
      }
      const auto seen =
          sensor_works ? std::span<const CpuQueue>(cpus) : std::span<const CpuQueue>();
      if (controller.tick({time, seen, speeds, steering, {}, {}, {}, {}, quota_use}) &&
          planner_works) {
        FrequencyPlan plan = planner.plan(controller.last_window().request);
        controller.adopt(plan);
      }
    }
  }

  /// One job on CPU 0 for a fifth of the time.
  void run_light_load(int seconds, double jobs = 1) {
    for (int burst = 0; burst < 10 * seconds; ++burst) {
      cpus[0].jobs = jobs;
      run(0.02);
      cpus[0].jobs = 0;
      run(0.08);
    }
  }

  std::vector<std::size_t> levels() const {
    return {controller.levels().begin(), controller.levels().end()};
  }

  FrequencyController controller{two_cpus()};
  FrequencyPlanner planner{two_cpus()};
  Seconds time{1000};
  std::vector<CpuQueue> cpus{2};
  std::vector<double> speeds{1, 1};
  bool sensor_works = true;
  bool planner_works = true;
  bool steering = true;
  double quota_use = 0;
};

TEST_F(ControllerTest, StartsAtTheTopAndSlowsUnderLightLoad) {
  run(0.1);
  EXPECT_THAT(levels(), Each(top_level));
  run_light_load(2);
  EXPECT_THAT(levels(), Each(Lt(top_level)));
}

TEST_F(ControllerTest, ALoneEndlessJobReachesTheTopOnItsOwnCpuOnly) {
  run_light_load(3);
  cpus[1].jobs = 1;
  run(1.3);
  EXPECT_THAT(levels(), ElementsAre(Lt(top_level), top_level));
  EXPECT_EQ(controller.reason(), FrequencyReason::saturated);
  cpus[1].jobs = 0;
  run(2);
  EXPECT_THAT(levels(), Each(Lt(top_level)));
}

TEST_F(ControllerTest, ABusyCpuThatShowsNoQueueIsTakenForALoneServer) {
  // 0.4 CPUs of work reach it, in requests shorter than a tick.
  const auto serve = [&](double seconds, double waiting_jobs) {
    for (long tick = std::lround(seconds / 0.01); tick > 0; --tick) {
      const double busy = 0.01 * std::min(1.0, 0.4 / speeds[0]);
      cpus[0].busy_seconds += busy;
      cpus[0].job_seconds += busy + 0.01 * waiting_jobs;
      run(0.01);
    }
  };
  serve(10, 0.5);
  EXPECT_EQ(controller.lone_servers(), 0);
  EXPECT_GT((1 - 0.4) / (speeds[0] - 0.4), 2);
  serve(6, 0);
  EXPECT_EQ(controller.lone_servers(), 1);
  EXPECT_LT((1 - 0.4) / (speeds[0] - 0.4), 2);
  EXPECT_THAT(levels(), ElementsAre(Lt(top_level), Lt(levels()[0])));
}

TEST_F(ControllerTest, AFlickeringSensorDoesNotHideAnEndlessJob) {
  run_light_load(3);
  cpus[1].jobs = 1;
  for (int round = 0; round < 15; ++round) {
    sensor_works = false;
    run(0.01);
    sensor_works = true;
    run(0.11);
  }
  EXPECT_EQ(levels()[1], top_level);
}

TEST_F(ControllerTest, ACrowdedCpuRunsFasterThanItsIdleNeighbour) {
  run_light_load(3);
  cpus[0].jobs = 8;
  run(0.01);
  EXPECT_GT(levels()[0], levels()[1]);
}

TEST_F(ControllerTest, WithoutReadingsItHoldsAndThenGoesToTheTop) {
  run_light_load(3);
  const auto before = levels();
  const double load = controller.last_window().request.load;
  sensor_works = false;
  run(0.9);
  EXPECT_EQ(levels(), before);
  run(5);
  EXPECT_THAT(levels(), Each(top_level));
  EXPECT_EQ(controller.reason(), FrequencyReason::no_reading);
  sensor_works = true;
  run_light_load(2);
  EXPECT_EQ(levels(), before);
  EXPECT_NEAR(controller.last_window().request.load, load, 0.3 * load);
}

TEST_F(ControllerTest, ANonFiniteReadingIsNoReading) {
  run_light_load(3);
  cpus[0].jobs = std::nan("");
  run(1.1);
  EXPECT_EQ(controller.reason(), FrequencyReason::no_reading);
}

TEST_F(ControllerTest, AStalledPlannerMeansTopSpeedAndNoPrediction) {
  run_light_load(3);
  planner_works = false;
  run_light_load(7);
  EXPECT_THAT(levels(), Each(top_level));
  EXPECT_EQ(controller.reason(), FrequencyReason::no_plan);
  EXPECT_FALSE(controller.last_window().scored.predicted.jobs);
}

TEST_F(ControllerTest, ThePredictionDoesNotFollowTheQueueItIsComparedWith) {
  steering = false;
  run_light_load(70);
  const ScoredWindow single = controller.last_window().scored;
  run_light_load(70, 5);  // The same busy time, with five times the queue.
  const ScoredWindow crowded = controller.last_window().scored;
  EXPECT_NEAR(crowded.observed.jobs.value_or(0), 5 * single.observed.jobs.value_or(0), 1e-6);
  EXPECT_NEAR(crowded.predicted.jobs.value_or(0), single.predicted.jobs.value_or(9), 1e-6);
}

TEST_F(ControllerTest, ADryRunPredictsTheMachineAsItRuns) {
  steering = false;
  speeds = {0.5, 0.5};
  run_light_load(70);
  EXPECT_NEAR(controller.last_window().request.load, 0.1, 1e-6);
  EXPECT_NEAR(controller.last_window().scored.predicted.busy_ratio.value_or(0), 0.1, 1e-6);
}

TEST_F(ControllerTest, ThePredictionIsForTheSpeedThatIsDelivered) {
  const auto jobs_under = [&](SpeedRange range) {
    return planner.plan({.load = 0.8, .cpus = 2, .delivered = range}).predicted.jobs.value_or(0);
  };
  EXPECT_NEAR(jobs_under({0, 0.5}), 2 * 0.8 / (1 - 0.8 * 0.8), 1e-9);
  EXPECT_NEAR(jobs_under({1, 1}), 2 * 0.4 / (1 - 0.4 * 0.4), 1e-9);
}

TEST_F(ControllerTest, AnOfflineCpuLeavesTheCapacity) {
  cpus[1].online_cpus = 0;
  run_light_load(3);
  EXPECT_EQ(controller.last_window().request.cpus, 1);
  EXPECT_NEAR(controller.last_window().scored.observed.busy_ratio.value_or(0), 0.2, 1e-6);
}

TEST_F(ControllerTest, AnExhaustedQuotaGetsTheTopAtOnceAndKeepsItForAWhile) {
  run_light_load(3);
  quota_use = 0.9;
  run(0.01);
  EXPECT_THAT(levels(), Each(top_level));
  EXPECT_EQ(controller.reason(), FrequencyReason::quota);
  quota_use = 0;
  run_light_load(8);
  EXPECT_THAT(levels(), Each(top_level));
  run_light_load(3);
  EXPECT_THAT(levels(), Each(Lt(top_level)));
}

TEST_F(ControllerTest, TheSpeedSettlesWhereAQuotaHasRoom) {
  for (int second = 0; second < 40; ++second) {
    quota_use = 0.55 / speeds[0];  // The work takes 55% of the quota at top speed.
    run_light_load(1);
  }
  EXPECT_THAT(levels(), Each(top_level - 1));
}

TEST_F(ControllerTest, RestsOnlyWhileTheCpusAreIdle) {
  run_light_load(3);
  EXPECT_FALSE(controller.rest());
  run(1);
  const Rest rest = controller.rest().value_or(Rest{.most_jobs_per_cpu = 9});
  EXPECT_GT(rest.until, time);
  EXPECT_LE(rest.until, time + Seconds(0.25));
  EXPECT_LE(rest.most_jobs_per_cpu, 1);
  cpus[0].jobs = 50;
  run(0.01);
  EXPECT_FALSE(controller.rest());
}

}  // namespace
}  // namespace qscale
