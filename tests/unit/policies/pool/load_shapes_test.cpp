#include <cmath>

#include "policies/pool/pool_memory.hpp"
#include "tests/unit/policies/pool/scenarios.hpp"

namespace qscale {
namespace {

constexpr double hour = 3600;
constexpr double day = 24 * hour;

PoolConfig slow_pool(double setup, double target) {
  PoolConfig pool = pool_of(3, setup, target);
  pool.settings.period = Seconds(20);
  return pool;
}

/// Three slots' worth, and thirty from nine to five.
double office_load(double time) {
  const double of_day = std::fmod(time, day);
  return of_day >= 9 * hour && of_day < 17 * hour ? 30 : 3;
}

/// The mean wait of the jobs that end within an hour from `from`.
double wait_from(double from, const Jobs& jobs, PoolReplay& replay) {
  std::optional<ReplayTotals> before;
  for (const Job& job : jobs) {
    if (job.arrival > from && !before) before = replay.totals_at(job.arrival);
    if (job.arrival > from + hour) break;
    replay.admit(job);
  }
  return replay.totals_at(from + hour)
      .observed.means_since(before.value_or(ReplayTotals{}).observed)
      .wait_seconds.value_or(1e9);
}

TEST(LoadShapes, ServersAreReadyForASurgeThatCameOnEarlierDays) {
  const Jobs jobs = poisson_jobs(office_load, 3 * day, 120);
  PoolReplay first = amended_replay(slow_pool(600, 10), {});
  PoolReplay third = amended_replay(slow_pool(600, 10), {});
  EXPECT_GT(wait_from(9 * hour, jobs, first), 50);
  EXPECT_LT(wait_from(2 * day + 9 * hour, jobs, third), 10);
}

TEST(LoadShapes, WhatWasLearntServesANewController) {
  PoolReplay teacher = amended_replay(slow_pool(600, 10), {});
  served(poisson_jobs(office_load, 2 * day, 120), teacher);
  PoolReplay pupil = amended_replay(
      slow_pool(600, 10), [](PoolSnapshot& now) { now.local_time = now.time + Seconds(2 * day); });
  pupil.controller_rule()->controller().recall(teacher.controller_rule()->controller().memory());
  EXPECT_LT(wait_from(9 * hour, poisson_jobs(office_load, day, 120), pupil), 10);
}

TEST(LoadShapes, ARestartJustBeforeALearntSurgeDoesNotHoldItBack) {
  PoolReplay teacher = amended_replay(slow_pool(600, 10), {});
  served(poisson_jobs(office_load, 2 * day, 120), teacher);
  constexpr double restart = 9 * hour - 800;
  PoolReplay pupil = amended_replay(slow_pool(600, 10), [](PoolSnapshot& now) {
    now.local_time = now.time + Seconds(2 * day + restart);
  });
  pupil.controller_rule()->controller().recall(teacher.controller_rule()->controller().memory());
  for (const Job& job : steady_jobs(3, 300, 120)) pupil.admit(job);
  EXPECT_GT(pupil.controller_rule()->last_decision().servers, 15);
}

TEST(LoadShapes, TheSurgeIsExpectedByTheWallClockAndAfterAHoliday) {
  // The sixth day is a holiday, and the clocks go forward in the night after it.
  const auto wall_clock = [](double time) { return time + (time > 6 * day + 2 * hour ? hour : 0); };
  const Jobs jobs = poisson_jobs(
      [&](double time) {
        return time > 5 * day && time < 6 * day ? 3 : office_load(wall_clock(time));
      },
      7 * day, 120);
  PoolReplay replay = amended_replay(slow_pool(600, 10), [&](PoolSnapshot& now) {
    now.local_time = Seconds(wall_clock(now.time.count()));
  });
  // A surge that nothing foretold waits for minutes.
  EXPECT_LT(wait_from(6 * day + 8 * hour, jobs, replay), 30);
}

TEST(LoadShapes, AScheduledEventFindsItsServersReadyTheFirstTime) {
  PoolConfig pool = slow_pool(600, 10);
  pool.schedule = {
      {pool.time_zone, 0b0111110, {}, std::chrono::hours(9), std::chrono::hours(10), 40}};
  const auto replay = make_qscale_replay(pool, PoolCounters::both, {{}, pool.time_zone});
  EXPECT_LT(wait_from(9 * hour, poisson_jobs(office_load, day, 120), *replay), 5);
}

TEST(LoadShapes, SurgesOnSomeOfTheHalfHoursAreProvidedFor) {
  const Jobs jobs = poisson_jobs(
      [](double time) {
        const bool surges = static_cast<int>(time / 1800) % 5 < 2 && std::fmod(time, 1800) < 300;
        return surges ? 60 : 15;
      },
      2 * day, 20);
  PoolConfig pool = pool_of(20, 120, 1);
  pool.settings.period = Seconds(5);
  const ReplayResult result = replayed(jobs, pool);
  EXPECT_LT(goal_ratio_of(result), 1.1);
  EXPECT_LT(result.mean_servers, 60);
}

TEST(LoadShapes, RegularBatchesGetAboutTheirSize) {
  Jobs jobs;
  for (int batch = 0; batch < 180; ++batch) {
    for (int job = 0; job < 50; ++job) jobs.push_back({batch * 20 + job * 0.01, 10});
  }
  const ReplayResult result = replayed(jobs, pool_of(50, 60, 1));
  EXPECT_LT(goal_ratio_of(result), 1.1);
  EXPECT_LT(result.mean_servers, 57);
}

TEST(LoadShapes, OneJobAnHourKeepsAServerIfTheGoalNeedsIt) {
  Jobs jobs;
  for (int index = 0; index < 72; ++index) jobs.push_back({index * hour + index * 137 % 600, 5});
  PoolConfig pool = pool_of(0, 50, 10);
  pool.settings.min = 0;
  pool.settings.period = Seconds(5);
  const ReplayResult strict = replayed(jobs, pool);
  EXPECT_LT(goal_ratio_of(strict), 1.1);
  EXPECT_LT(strict.mean_servers, 1.1);
  pool.settings.goal.target_wait = Seconds(100);
  EXPECT_LT(replayed(jobs, pool).mean_servers, 0.2);
}

TEST(LoadShapes, ARestartKeepsTheServerThatRareJobsNeed) {
  PoolConfig pool = pool_of(1, 50, 10);
  pool.settings.min = 0;
  pool.settings.period = Seconds(5);
  Jobs jobs;
  for (int index = 0; index < 24; ++index) jobs.push_back({index * hour, 5});
  PoolReplay before = amended_replay(pool, {});
  for (const Job& job : jobs) before.admit(job);
  before.run_until(jobs.back().arrival + 60);
  PoolReplay after = amended_replay(pool, {});
  after.controller_rule()->controller().recall(before.controller_rule()->controller().memory());
  EXPECT_EQ(served({{hour / 2, 5}}, after).mean_wait_seconds, 0);
}

TEST(LoadShapes, OneBacklogIsNotExpectedBack) {
  Jobs jobs(20000, Job{600, 2});
  // Until some jobs have ended, the pool would grow in stages.
  jobs.insert(jobs.begin(), 30, {0, 2});
  jobs.push_back({3600, 1});
  PoolConfig pool = pool_of(0, 60, 1);
  pool.settings.min = 0;
  pool.settings.max = 100;
  const ReplayResult ours = replayed(jobs, pool);
  const ReplayResult timer = replayed(jobs, pool, "delayed-off:120s");
  EXPECT_LT(ours.mean_servers, 1.2 * timer.mean_servers);
  EXPECT_LT(ours.mean_wait_seconds, 1.05 * timer.mean_wait_seconds);
}

TEST(LoadShapes, AnHoursJobsSentAtOnceLeaveNoExtraServersForTheNextDay) {
  Jobs jobs = steady_jobs(10, 3 * day, 60);
  for (Job& job : jobs) {
    if (job.arrival > day && job.arrival < day + hour) job.arrival = day + hour;
  }
  PoolConfig pool = slow_pool(120, 1);
  pool.initial = 14;
  PoolReplay replay = amended_replay(pool, {});
  std::vector<double> server_days;
  for (const Job& job : jobs) {
    if (job.arrival > static_cast<double>(server_days.size() + 1) * day)
      server_days.push_back(replay.totals_at(job.arrival).level.sum / day);
    replay.admit(job);
  }
  const double third_day = replay.totals_at(3 * day).level.sum / day - server_days.at(1);
  EXPECT_LT(third_day, 1.25 * server_days.at(0));
}

TEST(LoadShapes, ATargetThatOutlastsASetupNeedsNoReserve) {
  Random random(1);
  Jobs jobs;
  double at = 0;
  while (at < 7 * day) {
    for (int index = 0; index < 20; ++index) jobs.push_back({at, 600 + 1200 * random.uniform()});
    at += random.exponential(4 * hour);
  }
  PoolConfig pool = pool_of(0, 120, 180);
  pool.settings.min = 0;
  pool.settings.slots = 4;
  pool.settings.period = Seconds(10);
  pool.settings.goal.percentile = 95;
  const ReplayResult ours = replayed(jobs, pool);
  EXPECT_LT(goal_ratio_of(ours), 1.1);
  EXPECT_LT(ours.mean_servers, 1.3 * replayed(jobs, pool, "on-off").mean_servers);
}

TEST(LoadShapes, BurstsThatOnlyTheHistogramSeesGetTheirServers) {
  Jobs jobs = steady_jobs(0.1, hour, 0.01);
  for (int second = 0; second < hour; ++second) {
    for (int index = 0; index < 10; ++index) jobs.push_back({second + 0.5, 0});
  }
  for (Job& job : jobs) job.size = 0.01;
  std::ranges::sort(jobs, {}, &Job::arrival);
  PoolConfig pool = pool_of(1, 30);
  pool.settings.goal = {
      .target_wait = std::nullopt, .target_response = Seconds(0.03), .percentile = 99};
  const ReplayResult result = replayed(jobs, pool);
  EXPECT_LT(goal_ratio_of(result), 2);
  EXPECT_LT(result.mean_servers, 7);
  EXPECT_FALSE(result.service_alone);
}

TEST(LoadShapes, TheFirstConnectionsToCloseStartNoServers) {
  Random random(1);
  PoolConfig pool = pool_of(2, 60, 10);
  pool.settings.slots = 100;
  PoolReplay replay = amended_replay(pool, {});
  for (int index = 0; index < 2000; ++index)
    replay.admit({0.6 * index, 1800 + 600 * random.uniform()});
  for (int second = 1200; second < 4800; ++second) {
    replay.run_until(second);
    ASSERT_LE(replay.controller_rule()->last_decision().servers, 30) << second;
  }
}

TEST(LoadShapes, LongJobsAmongShortOnesDoNotCostTheGoal) {
  Jobs jobs = steady_jobs(10, 3 * hour, 1);
  for (std::size_t index = jobs.size() / 3; index < jobs.size(); index += 200)
    jobs[index].size = 600;
  EXPECT_LT(goal_ratio_of(replayed(jobs, pool_of(14))), 1.1);
}

TEST(LoadShapes, NoSetupIsCancelledThatAWaitingJobNeeds) {
  PoolConfig pool = pool_of(1, 8, 0.2);
  pool.settings.period = Seconds(0.1);
  for (const double arrival : {0.5, 1.0, 1.37, 3.0, 7.5}) {
    EXPECT_LT(replayed(Jobs(5, Job{arrival, 300}), pool).mean_wait_seconds, 0.8 * 8.5) << arrival;
  }
}

TEST(LoadShapes, BatchArrivalsShowInTheModelsCorrection) {
  Jobs batches;
  for (const Job& job : steady_jobs(4, 4 * hour)) {
    for (int copy = 0; copy < 5; ++copy) batches.push_back(job);
  }
  EXPECT_GT(replayed(batches, pool_of(35)).model_correction_ratio.value_or(0), 2);
  EXPECT_NEAR(replayed(steady_jobs(20, 4 * hour), pool_of(25)).model_correction_ratio.value_or(0),
              1, 0.25);
}

}  // namespace
}  // namespace qscale
