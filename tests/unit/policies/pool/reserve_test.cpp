#include <cmath>
#include <functional>

#include <gtest/gtest.h>

#include "policies/pool/reserve/feedback.hpp"
#include "policies/pool/reserve/rule_trials.hpp"
#include "tests/unit/policies/pool/usual_pool.hpp"

namespace qscale {
namespace {

TEST(DemandRecord, GivesThePeakOfAnyRecentSpan) {
  DemandRecord demand;
  for (const double slots : {3, 9, 2, 5, 1, 0}) demand.add(slots, 10);
  EXPECT_EQ(demand.peak(5), 0);
  EXPECT_EQ(demand.peak(25), 5);
  EXPECT_EQ(demand.peak(45), 9);
  EXPECT_NEAR(demand.mean(), 20.0 / 6, 1e-12);
}

/// A load of 100, on servers of four slots.
class SizeRuleTest : public testing::Test {
 protected:
  DemandRecord demand;
  PoolOutlook outlook{.timing = usual_timing,
                      .demand = demand,
                      .curve = {4},
                      .full_jobs = 4,
                      .capacity = 4,
                      .load = 100,
                      .likely_load = 100,
                      .level = 100,
                      .chance = 10,
                      .tolerated_wait = 1,
                      .most = 1000};
  SizeRule rule;
  RuleChoice choice{RuleKind::chance, 0.5};
};

TEST_F(SizeRuleTest, TheTermsAddUpToTheSize) {
  choice.feedback = 1.5;
  const auto [servers, terms] = rule.resize(outlook, choice, 700, 25, 1);
  EXPECT_EQ(terms.demand, 25);
  EXPECT_NEAR(terms.margin, 1.1875 * 10 / 4, 1e-9);
  EXPECT_NEAR(terms.backlog, 600 / usual_timing.clearing(1) / 4, 1e-9);
  EXPECT_NEAR(terms.feedback, (terms.demand + terms.margin) / 2, 1e-9);
  EXPECT_EQ(servers, std::ceil(terms.demand + terms.margin + terms.backlog + terms.feedback));
}

TEST_F(SizeRuleTest, GrowsAtOnceAndShrinksOverALeadTime) {
  EXPECT_EQ(rule.resize(outlook, choice, 100, 50, 1).servers, 28);
  outlook.load = 20;
  EXPECT_GT(rule.resize(outlook, choice, 20, 50, 5).servers, 24);
  for (int second = 0; second < 300; ++second) rule.resize(outlook, choice, 20, 50, 1);
  EXPECT_LE(rule.resize(outlook, choice, 20, 50, 1).servers, 9);
}

TEST_F(SizeRuleTest, NoMarginGoesFarBeyondWhatWasEverNeeded) {
  outlook.error = 1000;
  outlook.peak = 200;
  EXPECT_EQ(rule.resize(outlook, {RuleKind::error, 1}, 100, 50, 1).servers, 55);
}

TEST_F(SizeRuleTest, ServersWhoseJobsSlowEachOtherCountForWhatTheyFinish) {
  outlook.curve = {32, 2, 0.5};
  outlook.capacity = 2;
  EXPECT_EQ(rule.resize(outlook, choice, 100, 60, 1).terms.demand, 50);
}

class ImaginedPoolTest : public SizeRuleTest {};

TEST_F(ImaginedPoolTest, QueuesWhatItsSizeCannotServeUntilSetupsEnd) {
  outlook.curve = {1};
  const Lateness lateness = lateness_for({Seconds(1)});
  const double seconds = usual_timing.step;
  const PoolWork work{.arrivals = {seconds}, .inflow = 12 * seconds};
  ImaginedPool pool(10, 10);
  for (std::size_t step = 1; step <= usual_timing.lead_steps; ++step) {
    pool.resize(30, outlook, seconds);
    const double waiting = 2 * seconds * static_cast<double>(step);
    EXPECT_NEAR(pool.serve(work, outlook, lateness), waiting * seconds, 1e-9);
    EXPECT_EQ(pool.powered(), 30);
  }
  pool.resize(30, outlook, seconds);
  EXPECT_EQ(pool.ready(), 30);
}

TEST_F(ImaginedPoolTest, PaysForBusyServersWhileTheyDrainAndCanTakeThemBack) {
  ImaginedPool pool(10, 30);
  pool.resize(8, outlook, 0);
  EXPECT_EQ(pool.ready(), 8);
  EXPECT_EQ(pool.powered(), 10);
  pool.resize(10, outlook, 0);
  EXPECT_EQ(pool.ready(), 10);
}

class RuleTrialsTest : public SizeRuleTest {
 protected:
  /// Six hours of `load`, which is always forecast as 100. Real jobs spend `measured` each.
  RuleTrials tried(const std::function<double(double)>& load, double measured = 0) {
    const Lateness lateness = lateness_for({Seconds(0.05)});
    const double step = usual_timing.step;
    demand = {};
    outlook.unseen_share = 1;
    outlook.peak = 300;
    RuleTrials trials;
    trials.begin(outlook);
    for (int steps = 0; steps * step < 6 * 3600; ++steps) {
      const double now = load(steps * step);
      demand.add(now, step);
      trials.add_work({{step, now * step}, now * step}, 0, outlook, lateness);
      trials.add_measured(measured * now * step);
      trials.end_step(outlook, lateness, {RuleKind::chance, 1}, step);
    }
    return trials;
  }

  double size_of(RuleChoice chosen) {
    return SizeRule().resize(outlook, chosen, 100, 100, 1).servers;
  }
  static double steady(double /*time*/) { return 100; }
};

TEST_F(RuleTrialsTest, ASteadyLoadGetsWhatErlangCAsks) {
  // On 108 slots a job waits 0.041 s, and on 104 it waits 0.148 s.
  EXPECT_NEAR(size_of(tried(steady).cheapest_within(0.9)), 27, 1);
}

TEST_F(RuleTrialsTest, BurstsThatRecurAreProvidedFor) {
  const auto bursts = [](double time) { return std::fmod(time, 1200) < 60 ? 200.0 : 100.0; };
  EXPECT_NEAR(size_of(tried(bursts).cheapest_within(0.9)), 50, 3);
}

TEST_F(RuleTrialsTest, TrialsThatProveTooHopefulAreMended) {
  const double trusting = size_of(tried(steady).cheapest_within(0.9));
  EXPECT_GT(size_of(tried(steady, 3).cheapest_within(0.9)), trusting + 1);
}

TEST_F(RuleTrialsTest, APriceWeighsServersAgainstWaiting) {
  const RuleTrials trials = tried(steady);
  EXPECT_GT(size_of(trials.cheapest_at(10)), size_of(trials.cheapest_at(0.001)) + 2);
}

TEST(Feedback, RisesOnLatenessThatNothingExplainsAndFadesWithoutIt) {
  Feedback feedback;
  const auto pass = [&](int leads, double measured, double explained) {
    for (; leads > 0; --leads) feedback.observe(1000, 1000 * measured, 1000 * explained, 1);
    return feedback.factor();
  };
  EXPECT_EQ(pass(50, 0.9, 0), 1);
  EXPECT_NEAR(pass(50, 20, 20), 1, 0.01);
  EXPECT_GT(pass(10, 40, 0), 4);
  EXPECT_EQ(pass(150, 0, 0), 1);
}

}  // namespace
}  // namespace qscale
