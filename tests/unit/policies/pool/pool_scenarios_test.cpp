#include <cmath>

#include <gtest/gtest.h>

#include "analysis/models/erlang_c.hpp"
#include "tests/unit/policies/pool/scenarios.hpp"

namespace qscale {
namespace {

double wait_prediction_ratio(const ReplayResult& result) {
  return result.predicted.value_or(Measures{}).wait_seconds.value_or(0) / result.mean_wait_seconds;
}

int fewest_fixed_servers(double load, double target) {
  int servers = static_cast<int>(load) + 1;
  while (erlang_c({servers, load / 4, 0.25}).mean_wait_time > target) ++servers;
  return servers;
}

TEST(PoolScenarios, SteadyLoadGetsAboutWhatErlangCAsksAndIsPredicted) {
  for (const double load : {2, 30}) {
    const Jobs jobs = steady_jobs(load, 14400);
    const int fixed = fewest_fixed_servers(load, 0.5);
    for (const auto counters :
         {PoolCounters::both, PoolCounters::completions, PoolCounters::none}) {
      const ReplayResult result = replayed(jobs, pool_of(fixed), "qscale", counters);
      EXPECT_LT(result.mean_wait_seconds, 0.55);
      EXPECT_LT(result.mean_servers, fixed + 1);
      EXPECT_NEAR(wait_prediction_ratio(result), 1, 0.2);
      EXPECT_NEAR(result.predicted_servers.value_or(0) / result.mean_servers, 1, 0.02);
    }
  }
}

TEST(PoolScenarios, JobsOfOneSizeArePredictedToo) {
  Jobs jobs = steady_jobs(30, 14400);
  for (Job& job : jobs) job.size = 4;
  EXPECT_NEAR(wait_prediction_ratio(replayed(jobs, pool_of(35))), 1, 0.2);
}

TEST(PoolScenarios, ALoadThatVanishesForMinutesFindsItsServersOnReturn) {
  const Jobs jobs =
      poisson_jobs([](double time) { return time > 1200 && time < 1800 ? 0 : 30; }, 3600);
  EXPECT_LT(replayed(jobs, pool_of(36)).mean_wait_seconds, 0.55);
  EXPECT_GT(replayed(jobs, pool_of(36), "hpa").mean_wait_seconds, 5);
}

TEST(PoolScenarios, ALoadThatStaysAwayIsGivenUp) {
  Jobs jobs = steady_jobs(30, 1800);
  jobs.push_back({36000, 1});
  PoolConfig pool = pool_of(36);
  pool.settings.min = 0;
  EXPECT_LT(replayed(jobs, pool).mean_servers, 36 * (1800 + 1500) / 36000.0);
}

TEST(PoolScenarios, ADailySwellTakesFewerServersThanAutoscalersThatMeetTheTarget) {
  const Jobs jobs =
      poisson_jobs([](double time) { return 25 - 20 * std::cos(time / 3438); }, 21600);
  const ReplayResult ours = replayed(jobs, pool_of(8));
  EXPECT_LT(ours.mean_wait_seconds, 0.55);
  for (const char* peer : {"hpa:0.9", "kpa:0.75", "delayed-off:60s"}) {
    EXPECT_LT(ours.mean_servers, 0.96 * replayed(jobs, pool_of(8), peer).mean_servers) << peer;
  }
}

PoolConfig batch_pool(double target) {
  PoolConfig pool = pool_of(0, 120, target);
  pool.settings.policy = PoolPolicy::simultaneous;
  pool.settings.min = 0;
  pool.settings.period = Seconds(10);
  return pool;
}

TEST(PoolScenarios, WideBatchJobsMeetTheTargetOnFewerServersThanAnIdleTimer) {
  Random random(5);
  Jobs jobs;
  double time = 0;
  while (jobs.size() < 3000) {
    const int doublings = std::min(static_cast<int>(random.exponential(2)), 5);
    jobs.push_back({time, random.exponential(1800), 1 << doublings});
    time += random.exponential(300);
  }
  const ReplayResult ours = replayed(jobs, batch_pool(30));
  const ReplayResult timer = replayed(jobs, batch_pool(30), "delayed-off:1800s");
  EXPECT_LT(ours.mean_wait_seconds, 1.1 * 30);
  EXPECT_LT(ours.mean_wait_seconds, timer.mean_wait_seconds);
  EXPECT_LT(ours.mean_servers, timer.mean_servers);
}

TEST(PoolScenarios, SpareServersStayBetweenTheJobsOfASessionAndGoAfterIt) {
  Random random(5);
  Jobs jobs;
  for (int session = 0; session < 100; ++session) {
    for (int step = 0; step < 10; ++step) {
      jobs.push_back({session * 1e4 + step * 300 + 50 * random.uniform(), 100, 16});
    }
  }
  const ReplayResult result = replayed(jobs, batch_pool(40));
  EXPECT_LT(result.mean_wait_seconds, 1.1 * 40);
  EXPECT_LT(result.mean_servers, 16 * 0.4);  // Sessions fill 0.3 of the time.
  EXPECT_GT(replayed(jobs, batch_pool(40), "on-off").mean_wait_seconds, 100);
}

TEST(PoolScenarios, BatchJobsGetSpareServersOnlyWhereWaitingCostsMoreThanIdling) {
  const Jobs jobs = steady_jobs(2, 3e5, 600);
  PoolConfig pool = batch_pool(1);
  pool.settings.goal = {.target_wait = std::nullopt, .holding_cost = 1, .energy_cost = 1};
  EXPECT_GT(replayed(jobs, pool).mean_wait_seconds, 80);
  pool.settings.goal.energy_cost = 1e-4;
  EXPECT_LT(replayed(jobs, pool).mean_wait_seconds, 10);
}

TEST(PoolScenarios, AStartFarTooSmallIsReportedInFullAndSoonOver) {
  PoolReplay replay = amended_replay(pool_of(1), {});
  std::optional<ReplayTotals> started;
  for (const Job& job : steady_jobs(20, 14400)) {
    if (job.arrival > 600 && !started) started = replay.totals_at(job.arrival);
    replay.admit(job);
  }
  const Measures later =
      replay.totals_at(14400).observed.means_since(started.value_or(ReplayTotals{}).observed);
  EXPECT_LT(later.wait_seconds.value_or(1), 0.5);
  const ReplayResult result = replay.finish();
  EXPECT_GT(result.mean_wait_seconds, later.wait_seconds.value_or(1));
  EXPECT_LT(result.mean_servers, 27);
}

TEST(PoolScenarios, ALaxTargetIsNotSpentOnSetups) {
  const ReplayResult result = replayed(steady_jobs(20, 7200), pool_of(20, 10, 10));
  EXPECT_LT(result.mean_wait_seconds, 11);
  EXPECT_LT(result.mean_servers, 21.5);
}

TEST(PoolScenarios, CostWeightsComeCloseToTheBestFixedSize) {
  const Jobs jobs = steady_jobs(20, 14400);
  for (const double energy_cost : {0.0005, 0.01, 0.05}) {
    PoolConfig pool = pool_of(25);
    pool.settings.goal = {std::nullopt, 1, energy_cost};
    // Beyond what the work itself costs.
    const auto cost = [&](double waiting, double servers) {
      return waiting + energy_cost * pool.settings.power.idle_watts * (servers - 20);
    };
    double best = 1e9;
    for (int servers = 21; servers < 40; ++servers) {
      best = std::min(best, cost(erlang_c({servers, 5, 0.25}).mean_waiting_jobs, servers));
    }
    const ReplayResult result = replayed(jobs, pool);
    EXPECT_LT(cost(5 * result.mean_wait_seconds, result.mean_servers), 1.2 * best) << energy_cost;
  }
}

TEST(PoolScenarios, JobsOfMixedWidthMeetTheTarget) {
  Jobs jobs = steady_jobs(6, 200000, 120);
  Random random(3);
  for (Job& job : jobs) job.servers = 1 << static_cast<int>(5 * random.uniform());
  PoolConfig pool = pool_of(40, 120, 30);
  pool.settings.period = Seconds(5);
  const ReplayResult result = replayed(jobs, pool);
  EXPECT_LT(result.mean_wait_seconds, 33);
  EXPECT_LT(result.mean_servers, 65);
}

TEST(PoolScenarios, TheOnOffPolicyIsTheThesissAndIsPredicted) {
  const Jobs jobs = steady_jobs(20, 20000, 1);
  PoolConfig pool = pool_of(20, 100);
  pool.settings.max = 40;
  pool.settings.policy = PoolPolicy::on_off;
  pool.settings.period = Seconds(0.05);
  const ReplayResult ours = replayed(jobs, pool);
  const ReplayResult peer = replayed(jobs, pool, "on-off");
  EXPECT_NEAR(ours.mean_wait_seconds / peer.mean_wait_seconds, 1, 0.2);
  EXPECT_NEAR(wait_prediction_ratio(ours), 1, 0.2);
  EXPECT_NEAR(ours.predicted_servers.value_or(0) / ours.mean_servers, 1, 0.1);
}

TEST(PoolScenarios, TheThresholdPolicyTradesWaitingForServersAndServesTheLastJob) {
  const Jobs jobs = steady_jobs(2, 6000);
  PoolConfig pool = pool_of(8, 0);
  pool.settings.policy = PoolPolicy::foreground_background;
  pool.settings.min = 0;
  pool.settings.max = 8;
  pool.settings.phases = {Seconds(2), Seconds(4), 0.5};
  pool.settings.goal = {std::nullopt, 1, 1e-6};
  const ReplayResult eager = replayed(jobs, pool);
  pool.settings.goal.energy_cost = 0.1;
  const ReplayResult thrifty = replayed(jobs, pool);
  EXPECT_LT(thrifty.mean_servers, 0.7 * eager.mean_servers);
  EXPECT_GT(thrifty.mean_wait_seconds, 2 * eager.mean_wait_seconds);
}

TEST(PoolReplay, AServerIsPaidForFromItsSetupUntilItStops) {
  PoolConfig pool = pool_of(0, 10);
  pool.settings.min = 0;
  const ReplayResult result = replayed({{0, 5}, {100, 5}}, pool, "delayed-off:20s");
  EXPECT_DOUBLE_EQ(result.mean_wait_seconds, 10);
  EXPECT_DOUBLE_EQ(result.mean_servers, (10 + 5 + 20) / 100.0);
  EXPECT_DOUBLE_EQ(result.mean_watts, (15 * 200 + 20 * 100) / 100.0);
}

}  // namespace
}  // namespace qscale
