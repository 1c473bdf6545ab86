

#include <deque>
#include <random>
#include <set>
#include <utility>

#include "policies/pool/guards/turnover_meter.hpp"
#include "policies/pool/pool_controller.hpp"
#include "tests/unit/helpers.hpp"

namespace qscale {
namespace {

using namespace std::chrono_literals;

/// Servers of one slot that take 10 s to start, under a policy that wants one for each job.
class GuardedPool : public testing::Test {
 protected:
  /// Returns the most servers that it had.
  int run(int seconds, double rate = 0, double mean_size = 1) {
    int most = 0;
    for (int second = 0; second < seconds; ++second) {
      for (int count = rate > 0 ? std::poisson_distribution<>(rate)(chance) : 0; count > 0; --count)
        waiting.push_back(std::exponential_distribution<>(1 / mean_size)(chance));
      serve();
      resize();
      most = std::max(most, size.servers);
    }
    return most;
  }

  void serve() {
    now += 1s;
    while (!booting.empty() && booting.front() <= now) {
      booting.pop_front();
      ++on;
    }
    const auto sharing = static_cast<double>(running.size());
    const double speed = std::min(1.0, backend_slots / std::max(1.0, sharing)) /
                         (1 + contention * sharing * sharing);
    for (double& left : running) left -= speed;
    completions +=
        static_cast<double>(std::erase_if(running, [](double left) { return left <= 0; }));
    while (!waiting.empty() && std::ssize(running) < on - hung) {
      running.push_back(waiting.front());
      waiting.pop_front();
    }
  }

  void resize() {
    const auto busy = static_cast<double>(running.size());
    const double jobs = busy + static_cast<double>(waiting.size()) + untakeable;
    PoolSnapshot snapshot{now,
                          PoolQueue{.jobs = jobs, .completions = completions},
                          {.setup = static_cast<int>(booting.size()), .on = on}};
    snapshot.server_jobs = ServerJobs{busy, 1};
    if (reads_from_servers && on == 0) snapshot.queue.reset();
    PoolSettings limited = settings;
    limited.max = std::min(settings.max, policys_limit);
    if (!controller) controller.emplace(limited);
    if (std::exchange(configured_max, limited.max) != limited.max) controller->reconfigure(limited);
    size = controller->decide(snapshot);
    if (size.findings.stall) causes.insert(*size.findings.stall);
    while (on + std::ssize(booting) < size.servers) booting.push_back(now + 10s);
    while (on + std::ssize(booting) > size.servers && !booting.empty()) booting.pop_back();
    on = std::max(std::min(on, size.servers), static_cast<int>(running.size()));
  }

  PoolSettings settings{.policy = PoolPolicy::on_off, .min = 1, .max = 1000, .setup_time = 10s};
  int policys_limit = 1000;
  double untakeable = 0;
  int hung = 0;
  double backend_slots = 1e9;  ///< Running jobs share this much speed.
  double contention = 0;       ///< Slows all jobs by this for each pair of them.
  bool reads_from_servers = false;

  std::mt19937 chance{1};
  Seconds now{};
  int on = 1;
  std::deque<Seconds> booting;
  std::deque<double> waiting;
  std::vector<double> running;
  double completions = 0;
  std::optional<PoolController> controller;
  int configured_max = 0;
  PoolDecision size;
  std::set<Stall::Cause> causes;
};

TEST_F(GuardedPool, JobsThatNobodyTakesKeepNoServersAndStarveNoOthers) {
  untakeable = 100;
  run(40);
  EXPECT_EQ(run(600), 2);
  EXPECT_THAT(causes, testing::ElementsAre(Stall::Cause::jobs_untaken));
  run(300, 4, 2);
  EXPECT_LT(run(600, 4, 2), 40);
  EXPECT_LT(waiting.size(), 5U);
  untakeable = 0;
  run(5);
  EXPECT_FALSE(size.findings.stall);
}

TEST_F(GuardedPool, APoolFoundAtItsMaxBesideSuchJobsShrinksToo) {
  on = settings.max = 30;
  untakeable = 100;
  run(200);
  EXPECT_EQ(on, 2);
}

TEST_F(GuardedPool, AJobThatWaitsBesideAHungServerGetsAFreshOne) {
  hung = 1;
  waiting = {1};
  run(40);
  EXPECT_EQ(completions, 1);
}

TEST_F(GuardedPool, AStalledDatabaseEndsTheGrowthUntilAJobEnds) {
  run(600, 2);
  backend_slots = 0;
  run(80, 2);
  const int held = size.servers;
  EXPECT_EQ(run(200, 2), held);
  EXPECT_THAT(causes, testing::ElementsAre(Stall::Cause::jobs_unfinished));
  backend_slots = 1e9;
  run(2, 2);
  EXPECT_FALSE(size.findings.stall);
}

TEST_F(GuardedPool, ABottleneckEndsTheGrowth) {
  backend_slots = 10;
  policys_limit = 20;
  run(60, 30);
  policys_limit = 60;
  run(80, 30);
  policys_limit = 1000;
  EXPECT_EQ(run(60, 30), 60);
  EXPECT_THAT(causes, testing::ElementsAre(Stall::Cause::completions_flat));
}

TEST_F(GuardedPool, APoolThatFinishesLessWithMoreServersStepsBack) {
  contention = 1.0 / 400;  // Twenty servers finish the most: about nine jobs a second.
  policys_limit = 20;
  run(100, 12);
  policys_limit = 200;
  run(200, 8);
  EXPECT_EQ(size.findings.stall, Stall::Cause::completions_fall);
  EXPECT_LE(size.servers, 25);
  EXPECT_EQ(size.limit, SizeLimit::stall);
}

TEST_F(GuardedPool, TheBacklogOfAStallThatHasPassedGetsItsServers) {
  policys_limit = 100;
  run(600, 10);
  backend_slots = 0;
  run(60, 10);
  backend_slots = 1e9;
  run(40, 10);
  EXPECT_LT(waiting.size(), 50U);
  EXPECT_EQ(causes.count(Stall::Cause::completions_fall), 0U);
}

TEST_F(GuardedPool, OverloadAndLongJobsAreNoStall) {
  run(1000, 0.5, 5000);
  running.clear();
  for (const int limit : {5, 20, 80, 1000}) {
    policys_limit = limit;
    run(200, 100);
  }
  run(600);
  running.clear();
  waiting.assign(300, 4000);
  EXPECT_EQ(run(1000), 300);
  EXPECT_THAT(causes, testing::IsEmpty());
}

TEST_F(GuardedPool, LongestJobAllowsATurnFromShortJobsToLongOnes) {
  settings.longest_job = 1h;
  run(600, 2);
  run(300, 2, 1e5);
  EXPECT_THAT(causes, testing::IsEmpty());
}

TEST_F(GuardedPool, OneServerIsKeptWhereTheReadingGoesWithTheLast) {
  settings.min = 0;
  on = 0;
  reads_from_servers = true;
  EXPECT_EQ(run(60), 1);
  EXPECT_TRUE(size.findings.keeps_last_server);
  EXPECT_EQ(run(3600), 1);
  EXPECT_EQ(on, 1);
}

TEST_F(GuardedPool, AnOutageLongAfterTheLastServerGetsTheWholeFailsafe) {
  settings.min = 0;
  run(600);
  reads_from_servers = true;
  EXPECT_EQ(run(31), settings.max);
}

TEST(TurnoverMeter, RunnersGetOneEachAndReplacementsButReclaimedMachinesNothing) {
  const auto size_for = [](double spent_per_job) {
    TurnoverMeter meter;
    int size = 0;
    for (int second = 0; second < 1000; ++second) {
      size = meter.observe({.time = Seconds(second),
                            .elapsed = 1s,
                            .setup_time = 10s,
                            .patience = 20s,
                            .jobs = 5,
                            .ended = 2},
                           2 * spent_per_job, 1);
    }
    return size;
  };
  EXPECT_EQ(size_for(1), 5 + 2 * 10);
  EXPECT_EQ(size_for(0.001), 0);
}

}  // namespace

}  // namespace qscale
