#include "daemon/replay/frequency_replay.hpp"

#include <cmath>

#include "analysis/support/random.hpp"
#include "daemon/replay/load_balancer.hpp"
#include "tests/unit/helpers.hpp"

namespace qscale {
namespace {

ReplayResult replay_jobs(const std::string& policy, const std::vector<Job>& jobs,
                         const SimulatedMachine& machine = {}, const FrequencyConfig& config = {}) {
  const auto replay = make_frequency_replay(policy, config, machine);
  for (const Job& job : jobs) replay->admit(job);
  return replay->finish();
}

std::vector<Job> poisson_jobs(double load, double mean_size, int count) {
  Random random(1);
  std::vector<Job> jobs;
  double time = 0;
  for (int index = 0; index < count; ++index) {
    jobs.push_back({time, random.exponential(mean_size)});
    time += random.exponential(mean_size / load);
  }
  return jobs;
}

TEST(FrequencyReplay, ProcessorSharingIsExact) {
  // The first job runs alone for 1 s, shares the CPU for 2 s, and ends alone at 4 s.
  const ReplayResult result = replay_jobs("performance", {{0, 3}, {1, 1}, {9, 1}});
  EXPECT_EQ(result.jobs, 3U);
  EXPECT_DOUBLE_EQ(result.mean_response_seconds, (4 + 2 + 1) / 3.0);
  EXPECT_DOUBLE_EQ(result.mean_wait_seconds, 2 / 3.0);
  EXPECT_DOUBLE_EQ(result.mean_watts, (5 * 10 + 5 * 1) / 10.0);
  EXPECT_NEAR(result.p99_response_seconds, 4, 0.001);
  EXPECT_DOUBLE_EQ(replay_jobs("performance", {{0, 3}, {1, 1}}, {2}).mean_response_seconds, 2);
}

TEST(FrequencyReplay, ALevelTakesEffectAfterTheSwitchingDelay) {
  EXPECT_DOUBLE_EQ(replay_jobs("fixed:1.6GHz", {{0, 3}}).mean_response_seconds, 6);
  EXPECT_DOUBLE_EQ(replay_jobs("fixed:1.6GHz", {{0, 3}}, {1, Seconds(1)}).mean_response_seconds, 5);
}

TEST(FrequencyReplay, OndemandJumpsToTheTopAfterOneBusyPeriod) {
  // The second job runs at 1.2 of 3.2 GHz for the 8 ms that follow its arrival.
  const ReplayResult result = replay_jobs("ondemand", {{0, 0}, {0.8, 0.1}});
  EXPECT_NEAR(2 * result.mean_response_seconds, 0.008 + 0.1 - 0.008 * 0.375, 1e-9);
}

TEST(FrequencyReplay, OndemandCountsBusyTimeAcrossAStretchOfSkippedPeriods) {
  // The first job ends 4 ms into a period. Half busy means 2.2 GHz, at which the second one runs.
  const ReplayResult result = replay_jobs("ondemand", {{0, 0.804}, {0.809, 0.0022}});
  EXPECT_NEAR(2 * result.mean_response_seconds, 0.804 + 0.0032, 1e-9);
}

TEST(FrequencyReplay, SchedutilRisesSoonerUnderALongerQueue) {
  const auto lost = [](int count) {
    std::vector<Job> jobs(static_cast<std::size_t>(count), {0, 1.0 / count});
    return replay_jobs("schedutil", jobs).p99_response_seconds - 1;
  };
  EXPECT_GT(lost(1), 0.02);
  EXPECT_LT(lost(8), lost(1) / 4);
}

TEST(FrequencyReplay, TheSlowdownGoalHoldsAndPowerIsSaved) {
  // Jobs far shorter than a tick break the model, and leave the goal to feedback.
  for (const auto& [cpus, size] : {std::pair{1, 0.0005}, {1, 0.02}, {16, 0.05}}) {
    const auto jobs = poisson_jobs(0.6 * cpus, size, 60000);
    const ReplayResult ours = replay_jobs("qscale", jobs, {cpus});
    const ReplayResult top = replay_jobs("performance", jobs, {cpus});
    EXPECT_LT(ours.mean_response_seconds / top.mean_response_seconds, 1.25) << size;
    EXPECT_LT(ours.mean_watts / top.mean_watts, 0.95) << size;
  }
}

TEST(FrequencyReplay, ACpuThatFallsIdlePullsAWaitingJob) {
  // Two jobs share a CPU for 1 s, until the other CPU is free. Whichever they are, none waits
  // after.
  const ReplayResult result = replay_jobs("performance", {{0, 1}, {0, 1}, {0, 1}}, {2});
  EXPECT_DOUBLE_EQ(result.mean_response_seconds, (1 + 1.5 + 1.5) / 3);
}

TEST(FrequencyReplay, GovernorsFollowTheBusiestCpuOfAPolicyAndNotTheMean) {
  for (const char* governor : {"schedutil", "ondemand"}) {
    const double alone = replay_jobs(governor, {{0.5, 1}}).mean_response_seconds;
    for (const int cpus_per_policy : {1, 8}) {
      const ReplayResult result = replay_jobs(governor, {{0.5, 1}}, {8, {}, cpus_per_policy});
      EXPECT_NEAR(result.mean_response_seconds, alone, 1e-9) << governor;
    }
  }
}

TEST(FrequencyReplay, PinnedCpusAreAsManySingleOnes) {
  constexpr int cpus = 4;
  const auto jobs = poisson_jobs(0.4 * cpus, 0.01, 20000);
  std::vector<std::vector<Job>> dealt(cpus);
  LoadBalancer balancer(cpus, true);
  for (const Job& job : jobs)
    dealt[balancer.place(std::vector<SimulatedQueue>(cpus))].push_back(job);
  for (const char* policy : {"performance", "schedutil", "ondemand", "qscale"}) {
    double response = 0;
    double watts = 0;
    for (const auto& own : dealt) {
      const ReplayResult single = replay_jobs(policy, own);
      response += single.mean_response_seconds * static_cast<double>(own.size());
      watts += single.mean_watts;
    }
    const ReplayResult all =
        replay_jobs(policy, jobs, {.cpus = cpus, .is_pinned = true}, {.pinned = true});
    EXPECT_NEAR(all.mean_response_seconds * static_cast<double>(jobs.size()) / response, 1, 0.002)
        << policy;
    EXPECT_NEAR(all.mean_watts / watts, 1, 0.002) << policy;
  }
}

TEST(FrequencyReplay, ManyCpusUnderSteadyLoadSeldomChangeAndMatchTheBestFixedLevel) {
  constexpr int cpus = 128;
  for (const auto& [load, size, best] : {std::tuple{0.5, 0.04, "fixed:2.6GHz"},
                                         {0.85, 0.2, "fixed:2.9GHz"},
                                         {0.6, 0.7, "fixed:2.6GHz"}}) {
    const auto jobs = poisson_jobs(load * cpus, size, size < 0.1 ? 48000 : 24000);
    const ReplayResult ours = replay_jobs("qscale", jobs, {cpus});
    const ReplayResult top = replay_jobs("performance", jobs, {cpus});
    EXPECT_LT(ours.mean_response_seconds / top.mean_response_seconds, 1.25) << size;
    EXPECT_LT(ours.mean_watts / replay_jobs(best, jobs, {cpus}).mean_watts, 1.02) << size;
    EXPECT_LT(ours.policy_changes.value_or(1e9), cpus * jobs.back().arrival) << size;
  }
}

TEST(FrequencyReplay, ThePowerFloorIsSimulatedAndPredicted) {
  const FrequencyConfig config{.power = {.floor = {100, 80}}};
  EXPECT_DOUBLE_EQ(replay_jobs("performance", {{0, 1}, {0, 1}, {3, 1}}, {2}, config).mean_watts,
                   100 + 80 / 2.0 + (3 * 10 + 5 * 1) / 4.0);
  const ReplayResult ours = replay_jobs("qscale", poisson_jobs(0.8, 0.03, 10000), {8}, config);
  EXPECT_NEAR(ours.predicted.value_or(Measures{}).power_watts.value_or(0) / ours.mean_watts, 1,
              0.03);
}

TEST(FrequencyReplay, PredictionsFitAPoissonLoad) {
  const ReplayResult result = replay_jobs("qscale", poisson_jobs(0.4, 0.03, 30000));
  const Measures predicted = result.predicted.value_or(Measures{});
  EXPECT_NEAR(predicted.jobs.value_or(0) / result.mean_jobs, 1, 0.1);
  EXPECT_NEAR(predicted.power_watts.value_or(0) / result.mean_watts, 1, 0.03);
}

TEST(FrequencyReplay, ABatchJobIsNotTrappedAtALowSpeed) {
  FrequencyConfig thrifty;
  thrifty.goal = {.max_slowdown = std::nullopt, .energy_cost = 100};
  EXPECT_LT(replay_jobs("qscale", {{0, 0}, {30.123, 100}}, {}, thrifty).p99_response_seconds, 101);
}

TEST(FrequencyReplay, RefusesUnknownPoliciesAndEndlessTraces) {
  using testing::HasSubstr;
  EXPECT_THAT(refusal([] { replay_jobs("shedutil", {}); }), HasSubstr("did you mean 'schedutil'"));
  EXPECT_THAT(refusal([] { replay_jobs("fixed:9GHz", {}); }), HasSubstr("not a level"));
  EXPECT_THAT(refusal([] { replay_jobs("qscale", {{0, 1e12}}); }), HasSubstr("limit of 100"));
}

}  // namespace
}  // namespace qscale
