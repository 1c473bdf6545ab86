#include <gtest/gtest.h>

#include "tests/unit/worlds/outcome.hpp"

namespace qscale::worlds {
namespace {

/// With a goal of 95%, this is a tenth of the jobs late.
constexpr double tenth_late = 2;

class Situation : public testing::TestWithParam<int> {
 protected:
  /// Servers that start within seconds and tell their jobs, behind a gauge and two counters.
  Situation() {
    settings_.period = Seconds(0.1);
    settings_.setup_time = Seconds(2);
    settings_.max = 16;
    world_.source = {.arrivals = true, .completions = true};
    world_.servers_tell_jobs = true;
  }

  void add_jobs(double seconds, double rate, double size) {
    world_.add_load(random_, seconds, rate, exponential_sizes(random_, size));
  }
  void add_requests(double seconds, double rate) {
    world_.add_load(random_, seconds, rate, similar_sizes(random_, 0.3));
  }

  /// Instances that export only a histogram of their response times.
  void use_web_service(int servers, int threads, double target) {
    world_.first_servers = servers;
    world_.queueing = Queueing::on_servers;
    world_.source = {.gauges = Source::Gauges::none,
                     .completions = true,
                     .bounds = {0.25, 0.5, 1, 1.5, 2.5, 5, 10}};
    settings_.slots = threads;
    settings_.goal = goal_of(true, target, 95);
  }

  /// The servers' waiting gauge and wait histogram stay at 0 while the load rises from 1.3 to 4.5.
  void expect_model_server_to_follow(Queueing queueing) {
    world_.first_servers = 2;
    world_.queueing = queueing;
    world_.source = {.gauges = Source::Gauges::waiting_and_running,
                     .completions = true,
                     .bounds = {0.5, 1, 2, 5}};
    world_.tick = 0.025;
    settings_.slots = 32;
    settings_.goal = goal_of(false, 2, 95);
    add_jobs(40, 10, 4);
    for (int step = 1; step <= 13; ++step) add_jobs(3, 10 + 2 * step, 4);
    add_jobs(15, 36, 4);
    world_.scored = {{40, never}};
    const Outcome outcome = steer(world_);
    EXPECT_LT(outcome.goal_ratio, tenth_late) << outcome.timeline();
    EXPECT_LE(outcome.mean_servers(world_.scored), 10) << outcome.timeline();
  }

  Random random_{static_cast<std::uint64_t>(GetParam())};
  World world_;
  PoolSettings& settings_ = world_.settings;
};

INSTANTIATE_TEST_SUITE_P(Seeds, Situation, testing::Range(1, 4), testing::PrintToStringParamName());

TEST_P(Situation, SharedCoresAreNotCalledUnreachable) {
  use_web_service(5, 32, 1);
  world_.server_speed = shared_cores(2);
  add_requests(90, 20);
  world_.scored = {{30, never}};
  const Outcome outcome = steer(world_);
  EXPECT_LT(outcome.goal_ratio, tenth_late) << outcome.timeline();
  EXPECT_LE(outcome.mean_servers(world_.scored), 8) << outcome.timeline();
  EXPECT_FALSE(outcome.ever_found(&PoolFindings::service_alone));
}

TEST_P(Situation, OverloadTeachesTheCurveOfSharedCores) {
  use_web_service(5, 32, 1);
  world_.server_speed = shared_cores(2);
  add_requests(30, 20);
  add_requests(30, 60);
  const Outcome outcome = steer(world_);
  // Without a curve, eight jobs on a server would count as eight, not as its two cores.
  const ServerCurve curve = outcome.periods.back().decision.curve.value_or(ServerCurve{32});
  EXPECT_NEAR(8 / (1 + curve.slope * std::max(0.0, 8 - curve.knee)), 2, 0.6) << outcome.timeline();
}

TEST_P(Situation, SlowDatabaseDoesNotRunToMax) {
  use_web_service(4, 4, 2.5);
  world_.pool_speed = shared_database(0.02, 0.002);
  add_requests(20, 24);
  add_requests(8, 38);
  add_requests(70, 24);
  world_.scored = {{68, never}};
  const Outcome outcome = steer(world_);
  EXPECT_LT(outcome.goal_ratio, tenth_late) << outcome.timeline();
  EXPECT_LE(outcome.mean_servers(world_.scored), 8) << outcome.timeline();
  EXPECT_FALSE(outcome.ever_found(&PoolFindings::is_too_small)) << outcome.timeline();
}

TEST_P(Situation, ModelServerFollowsAHiddenQueue) {
  expect_model_server_to_follow(Queueing::hidden_balancer);
}

TEST_P(Situation, ModelServerFollowsTheBalancersQueue) {
  expect_model_server_to_follow(Queueing::reported_balancer);
}

TEST_P(Situation, StaleGaugesAreNotTakenForRefusals) {
  world_.first_servers = 5;
  world_.source.gauges = Source::Gauges::waiting_and_running;
  world_.source.gauge_refresh = 5;
  world_.tick = 0.025;
  settings_.period = Seconds(1);
  settings_.setup_time = Seconds(3);
  settings_.max = 30;
  settings_.slots = 4;
  settings_.goal = goal_of(false, 1);
  add_jobs(90, 16, 1);
  const Outcome outcome = steer(world_);
  const PoolDecision& last = outcome.periods.back().decision;
  EXPECT_LT(last.goal_ratio.value_or(0), std::max(1.0, 2 * outcome.goal_ratio))
      << outcome.timeline();
}

TEST_P(Situation, PauseDoesNotKeepThePoolLarge) {
  world_.first_servers = 14;
  world_.pause = {20, 32};
  world_.tick = 0.025;
  settings_.setup_time = Seconds(1);
  settings_.max = 60;
  settings_.goal = goal_of(false, 0.05);
  add_jobs(102, 20, 0.5);
  const Outcome outcome = steer(world_);
  EXPECT_LE(outcome.mean_servers({{72, never}}), 2 * outcome.mean_servers({{8, 20}}))
      << outcome.timeline();
}

TEST_P(Situation, RetriesDoNotLookLikeLoad) {
  world_.queueing = Queueing::refused;
  world_.retry_time = 0.1;
  settings_.min = 0;
  settings_.max = 100;
  settings_.goal = goal_of(false, 0.2);
  add_jobs(3, 0, 0.5);
  add_jobs(25, 4, 0.5);
  const Outcome outcome = steer(world_);
  EXPECT_LE(outcome.most_servers(), 25) << outcome.timeline();
  EXPECT_LT(outcome.periods.back().waiting, 5) << outcome.timeline();
}

TEST_P(Situation, FalseGaugeLeavesNoExtraServers) {
  world_.first_servers = 14;
  world_.servers_tell_jobs = false;
  world_.tick = 0.25;
  settings_.period = Seconds(1);
  settings_.setup_time = Seconds(10);
  settings_.max = 60;
  settings_.goal = goal_of(false, 0.5);
  add_jobs(1100, 4, 2.5);
  // From 40 setup times after the fault.
  const std::vector<Span> later{{735, never}};
  for (const bool has_counters : {true, false}) {
    SCOPED_TRACE(has_counters ? "beside counters" : "alone");
    world_.source = {.arrivals = has_counters, .completions = has_counters};
    world_.false_gauge = {};
    const double undisturbed = steer(world_).mean_servers(later);
    world_.false_gauge = {300, 335};
    const Outcome outcome = steer(world_);
    // Two runs that have parted differ by about a server anyway.
    EXPECT_LE(outcome.mean_servers(later), undisturbed + 1.5) << outcome.timeline();
  }
}

TEST_P(Situation, BacklogAtTheFirstStartDoesNotSendThePoolToMax) {
  world_.tick = 0.25;
  settings_.period = Seconds(1);
  settings_.setup_time = Seconds(30);
  settings_.min = 0;
  settings_.max = 200;
  settings_.goal = goal_of(false, 10);
  // Forty servers would work it off within one setup time.
  world_.add_dump(600, exponential_sizes(random_, 2));
  add_jobs(300, 1, 2);
  const Outcome outcome = steer(world_);
  EXPECT_LT(outcome.most_servers(), settings_.max) << outcome.timeline();
  EXPECT_LT(outcome.periods.back().waiting, 60) << outcome.timeline();
}

}  // namespace
}  // namespace qscale::worlds
