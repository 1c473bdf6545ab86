#include <cmath>
#include <functional>

#include "policies/frequency/frequency_controller.hpp"
#include "policies/frequency/sharing_table.hpp"
#include "tests/unit/helpers.hpp"

namespace qscale {
namespace {

using testing::Each;
using testing::ElementsAre;
using testing::Lt;

TEST(ManyCpus, HoldOneLevelUntilTheQueueIsBeyondChance) {
  const ProcessorSharing system{38, 128, 0, {{0.6, 0.394}, {0.88, 0.77}, {1, 1.071}}, 82.8};
  LevelTable expected(129, 1);
  expected.push_back(2);
  EXPECT_EQ(sharing_table(system, {}, true), expected);
  // Where the machine could sleep, finishing early saves more than running slowly.
  ProcessorSharing light = system;
  light.load = 1;
  EXPECT_THAT(sharing_table(light, {}, true), ElementsAre(2));
}

TEST(ManyCpus, RiseAtOnceAndFallWithinABudget) {
  FrequencySettings settings{.cpus = 128};
  ChangeBudget budget(settings);
  std::vector<std::size_t> level{1};
  int changes = 0;
  for (std::size_t tick = 0; tick < 10'000; ++tick) {
    const std::size_t before = level[0];
    budget.move(level, std::vector{tick % 2}, Seconds(0.01) * tick);
    EXPECT_GE(level[0], tick % 2);
    changes += level[0] != before ? 1 : 0;
  }
  EXPECT_THAT(changes, testing::AllOf(testing::Gt(70), Lt(100)));
}

TEST(ManyCpus, MixTwoLevelsOnlyWhereWaitingRulesOutTheLowerOne) {
  const auto system = [](double load) {
    return ProcessorSharing{load, 128, 0, {{0.6, 0.394}, {0.88, 0.77}, {1, 1.071}}};
  };
  // At 0.6 even a job that never waits would miss the goal, and 0.88 cannot carry 115 CPUs' work.
  EXPECT_EQ(steady_rule(system(38), {}, 128).faster_share, 0);
  EXPECT_THAT(steady_rule(system(115), {}, 128).level_by_jobs, ElementsAre(2));
  EXPECT_THAT(steady_rule(system(110), {}, 1).level_by_jobs, ElementsAre(2));

  const SpeedRule rule = steady_rule(system(110), {}, 128);
  EXPECT_EQ(rule.level_for(0), 1);
  EXPECT_EQ(rule.level_by_jobs.back(), 2);
  EXPECT_EQ(rule.faster_share, 0.125);
  const double at_top = solve_processor_sharing(system(110), {2}).jobs;
  EXPECT_GT(solve_processor_sharing(system(110), {1}).jobs / at_top, 1.25);
  EXPECT_LT(solve_processor_sharing(mixed_by(rule, system(110)), {1}).jobs / at_top, 1.25);
}

/// 64 CPUs with levels from 1.6 to 3.2 GHz. The default goal allows 2.6 GHz.
class ManyCpusTest : public testing::Test {
 protected:
  static constexpr int cpu_count = 64;
  static constexpr double tick = 0.05;

  static FrequencySettings many_cpus() {
    FrequencySettings settings{.domain_of = {}, .cpus = cpu_count, .period = Seconds(tick)};
    for (std::size_t cpu = 0; cpu < cpu_count; ++cpu) settings.domain_of.push_back(cpu);
    std::vector<Kilohertz> levels;
    for (std::uint32_t mhz = 1600; mhz <= 3200; mhz += 200) levels.push_back({1000 * mhz});
    settings.levels = PowerModel{}.levels_at(levels);
    settings.idle_watts = 1;
    return settings;
  }

  /// `demand` gives the work that reaches a CPU in a second, at top speed. What does not fit is
  /// lost.
  void run(double seconds, const std::function<double(int cpu)>& demand) {
    for (long ticks = std::lround(seconds / tick); ticks > 0; --ticks) {
      time += tick;
      for (int cpu = 0; cpu < cpu_count; ++cpu) {
        speeds[cpu] = controller.settings().levels[controller.levels()[cpu]].speed;
        const double busy = std::min(1.0, demand(cpu) / speeds[cpu]);
        CpuQueue& queue = cpus[cpu];
        queue = {1, std::floor(busy) + waiting[cpu], queue.job_seconds + tick * busy,
                 queue.busy_seconds + tick * busy};
      }
      if (!controller.tick({Seconds(time), cpus, speeds})) continue;
      FrequencyPlan plan = planner.plan(controller.last_window().request);
      controller.adopt(plan);
    }
  }

  /// A job of four seconds in every eight, on each of the upper 32 CPUs in turn.
  double long_jobs(int cpu) const {
    return cpu >= 32 && std::fmod(time + cpu / 4.0, 8) < 4 ? 1 : 0;
  }

  /// With CPU 0 given over to `own`.
  std::function<double(int)> long_jobs_and(double own) const {
    return [this, own](int cpu) { return cpu == 0 ? own : long_jobs(cpu); };
  }

  int mhz(int cpu) const { return 1600 + 200 * static_cast<int>(controller.levels()[cpu]); }

  FrequencyController controller{many_cpus()};
  FrequencyPlanner planner{many_cpus()};
  double time = 0;
  std::vector<CpuQueue> cpus{cpu_count};
  std::vector<double> speeds = std::vector<double>(cpu_count, 1);
  std::vector<double> waiting = std::vector<double>(cpu_count, 0);
};

TEST_F(ManyCpusTest, AnEndlessJobGetsTheTopInASecondHoweverManyRunAlready) {
  run(60, [](int cpu) { return cpu >= 32 ? 1 : 0.1; });
  EXPECT_EQ(mhz(0), 2600);
  EXPECT_EQ(mhz(32), 3200);
  run(1.3, [](int cpu) { return cpu >= 32 || cpu == 0 ? 1 : 0.1; });
  EXPECT_EQ(mhz(0), 3200);
}

TEST_F(ManyCpusTest, LongJobsAreLeftAloneWhileTheyAreTheOrdinaryWork) {
  run(20, long_jobs_and(0));
  for (int second = 0; second < 8; ++second) {
    run(1, long_jobs_and(0));
    EXPECT_THAT(controller.levels(), Each(5)) << second;
  }
  // One that outlasts them is raised.
  run(3, long_jobs_and(1));
  EXPECT_EQ(mhz(0), 2600);
  run(1.5, long_jobs_and(1));
  EXPECT_EQ(mhz(0), 3200);

  run(300, [](int) { return 0.1; });
  run(1.3, [](int cpu) { return cpu == 0 ? 1 : 0.1; });
  EXPECT_EQ(mhz(0), 3200);
}

TEST_F(ManyCpusTest, ALoneServicesBurstsDoNotCountAsLongJobs) {
  const auto bursts = [&](int cpu) { return cpu == 0 && std::fmod(time, 10) < 4 ? 1 : 0; };
  run(121.3, bursts);
  EXPECT_EQ(mhz(0), 3200);
}

TEST_F(ManyCpusTest, ASingleThreadedServerGetsTheLevelThatKeepsItsOwnGoal) {
  run(20, long_jobs_and(0));
  for (const auto& [load, expected] : {std::pair{0.45, 3000}, {0.6, 3000}, {0.75, 3200}}) {
    run(3, long_jobs_and(load));
    EXPECT_EQ(mhz(0), expected) << load;
    EXPECT_LT((1 - load) / (speeds[0] - load), 1.25) << load;
    EXPECT_EQ(mhz(1), 2600);
    EXPECT_EQ(controller.lone_servers(), 1);
  }
  run(1.5, long_jobs_and(0));
  EXPECT_EQ(mhz(0), 2600);
}

TEST_F(ManyCpusTest, AServerThatIsFullNowAndThenIsFoundAllTheSame) {
  run(5, [](int) { return 0.1; });
  run(3.5, [&](int cpu) { return cpu > 0 ? 0.1 : std::fmod(time, 1.5) < 0.5 ? 1 : 0.6; });
  EXPECT_GE(mhz(0), 3000);
}

TEST_F(ManyCpusTest, AServerThatOnlyTheTopCanCarryIsNotSlowedAgain) {
  run(5, [](int) { return 0.1; });
  const auto demand = [](int cpu) { return cpu == 0 ? 0.85 : 0.1; };
  run(1.3, demand);
  for (int look = 0; look < 40; ++look) {
    run(0.25, demand);
    ASSERT_EQ(mhz(0), 3200) << look;
  }
}

TEST_F(ManyCpusTest, JobsThatWaitOnOneCpuRaiseItUnlessAllAreAsFull) {
  const auto light = [](int) { return 0.02; };
  run(5, light);
  EXPECT_TRUE(controller.rest());
  waiting[0] = 2;
  run(2 * tick, light);
  EXPECT_EQ(mhz(0), 3200);
  EXPECT_FALSE(controller.rest());

  waiting[0] = 0;
  const auto heavy = [](int) { return 0.7; };
  run(20, heavy);
  const int planned = mhz(0);
  ASSERT_LT(planned, 3200);
  std::ranges::fill(waiting, 1);
  waiting[0] = 2;
  run(2 * tick, heavy);
  EXPECT_EQ(mhz(0), planned);
}

}  // namespace
}  // namespace qscale
