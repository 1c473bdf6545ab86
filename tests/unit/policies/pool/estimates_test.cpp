#include <cmath>

#include <gtest/gtest.h>

#include "analysis/models/erlang_c.hpp"
#include "policies/pool/estimates/goal_budget.hpp"
#include "policies/pool/estimates/incident_watch.hpp"
#include "policies/pool/estimates/load_forecast.hpp"
#include "policies/pool/estimates/lull_watch.hpp"
#include "policies/pool/pool_controller.hpp"
#include "policies/pool/pool_memory.hpp"
#include "tests/unit/helpers.hpp"
#include "tests/unit/policies/pool/usual_pool.hpp"

namespace qscale {
namespace {

TEST(Lateness, TheModelIsErlangCInUnitsOfTheGoal) {
  const ErlangC exact = erlang_c({12, 9, 1});
  EXPECT_NEAR(lateness_for({Seconds(0.5)}).by_chance(9, 12), exact.mean_wait_time / 0.5, 1e-3);
  EXPECT_NEAR(lateness_for({.target_wait = Seconds(0.5), .percentile = 99}).by_chance(9, 12),
              exact.wait_probability * std::exp(-3 * 0.5) / 0.01, 0.03);
  EXPECT_NEAR(
      lateness_for({.target_wait = std::nullopt, .target_response = Seconds(1.5)}).by_chance(9, 12),
      exact.mean_wait_time / 0.5, 1e-3);
}

TEST(Lateness, AJobIsLateIfTooFewOfThoseAheadEndInTime) {
  const Lateness lateness = lateness_for({.target_wait = Seconds(1), .percentile = 99});
  EXPECT_EQ(lateness.late_share(9, 10, 1), 0);
  // Poisson's distribution with mean 10, up to 0, 4, 9 and 14.
  for (const auto& [waiting, chance] :
       {std::pair{0, 4.5e-5}, {4, 0.029}, {9, 0.458}, {14, 0.917}}) {
    EXPECT_NEAR(lateness.late_share(10 + waiting, 10, 1), chance, 0.02) << waiting;
  }
}

TEST(Lateness, AJobThatStartsWithinALaxTargetIsNotLate) {
  const auto late_after = [](int seconds) {
    Lateness lateness;
    double spent = 0;
    for (int second = 0; second < seconds; ++second) {
      lateness.update({.target_wait = Seconds(180), .percentile = 95},
                      {.seconds = 1, .arrivals = second == 0 ? 20.0 : 0}, usual_timing, {});
      spent += lateness.modelled(lateness.arrivals(), 20, 0, 1);
    }
    return spent * 0.05;
  };
  EXPECT_EQ(late_after(170), 0);
  EXPECT_NEAR(late_after(190), 20, 1e-6);
}

TEST(GoalBudget, ADebtLowersTheAimButIsBoundedAndSoonerOverAfterAnIncident) {
  const auto seconds_to_repay = [](bool is_incident) {
    GoalBudget budget;
    budget.book(10, 0, 1, 60);
    const double even = budget.aim();
    budget.book(10, 1e9, 1, 60, is_incident);
    EXPECT_LT(budget.aim(), even);
    EXPECT_DOUBLE_EQ(budget.surcharge(), is_incident ? 1 : 1.15);
    int seconds = 0;
    for (; budget.balance() < 0; seconds += 10) budget.book(100, 0, 10, 60);
    return seconds;
  };
  EXPECT_NEAR(seconds_to_repay(false), 1800, 20);
  EXPECT_NEAR(seconds_to_repay(true), 720, 20);
}

TEST(GoalBudget, CreditIsBounded) {
  GoalBudget budget;
  for (int hours = 0; hours < 1000; ++hours) budget.book(3600, 0, 3600, 60);
  EXPECT_LE(budget.balance(), 1);
  EXPECT_GT(budget.aim(), 1);
}

TEST(IncidentWatch, AFirstFloodIsAnIncidentUntilItHasGoneAndASecondIsNot) {
  IncidentWatch incidents;
  incidents.accept(20);
  const auto pass = [&](double demand, int seconds, double waiting = 0) {
    for (; seconds > 0; --seconds)
      incidents.observe({.seconds = 1, .waiting_jobs = waiting}, demand, usual_timing);
    return incidents.is_on();
  };
  EXPECT_FALSE(pass(25, 3600));
  EXPECT_TRUE(pass(200, 60));
  EXPECT_TRUE(pass(20, 60, 500));
  EXPECT_FALSE(pass(20, 1));
  EXPECT_FALSE(pass(200, 60));
}

TEST(IncidentWatch, ALoadThatStaysBecomesOrdinaryAndAStallNever) {
  IncidentWatch incidents;
  for (int minute = 0; minute < 40; ++minute) incidents.observe({.seconds = 60}, 500, usual_timing);
  EXPECT_FALSE(incidents.is_on());
  for (int minute = 0; minute < 400; ++minute)
    incidents.observe({.seconds = 60, .is_silent = true}, 10, usual_timing);
  EXPECT_TRUE(incidents.is_on());
}

/// Ten servers whose jobs take 0.3 s alone.
class CapacityMeterTest : public testing::Test {
 protected:
  void serve(double jobs_each, double slowdown, int seconds, double servers = 10) {
    for (; seconds > 0; --seconds) {
      const double jobs = servers * jobs_each;
      const PoolInterval interval{.seconds = 1,
                                  .jobs = jobs,
                                  .busy = jobs,
                                  .capacity = 32 * servers,
                                  .ready = servers,
                                  .servers = servers,
                                  .counted = true,
                                  .ended = jobs / (0.3 * slowdown),
                                  .running_seconds = jobs};
      sizes.learn(interval, interval.ended, usual_timing.window);
      meter.observe(interval, true, sizes, usual_timing);
      meter.review(32, 1, usual_timing.window);
    }
  }

  void serve_on_two_cores() {
    for (const double jobs : {0.5, 1.0, 2.0, 8.0, 32.0}) serve(jobs, std::max(1.0, jobs / 2), 300);
  }

  JobSizeMeter sizes;
  CapacityMeter meter;
};

TEST_F(CapacityMeterTest, FindsTheCoresThatThreadsShare) {
  serve_on_two_cores();
  EXPECT_NEAR(meter.curve().knee, 2, 0.2);
  EXPECT_NEAR(meter.curve().slowdown(32), 16, 1);
  EXPECT_TRUE(meter.has_seen_full_speed());
}

TEST_F(CapacityMeterTest, JobsThatDoNotSlowEachOtherLeaveSlotsItsMeaning) {
  for (const double jobs : {2.0, 8.0, 32.0}) serve(jobs, 1, 300);
  EXPECT_EQ(meter.curve().throughput(32), 32);
}

TEST_F(CapacityMeterTest, ASlowdownThatDoesNotReturnIsForgotten) {
  serve_on_two_cores();
  serve(1, 1, 86400);
  EXPECT_EQ(meter.curve().slope, 0);
}

TEST_F(CapacityMeterTest, AFarLargerPoolSaysNothingOfOneServer) {
  serve(4, 1, 3600);
  serve(32, 4, 200, 50);
  EXPECT_EQ(meter.curve().slope, 0);
}

TEST_F(CapacityMeterTest, OnlyTheServersThatHaveBeenSeenToDoAreProven) {
  serve(4, 1, 600);
  EXPECT_NEAR(meter.proven_servers(), 10, 0.1);
  serve(1, 1, 600);
  EXPECT_NEAR(meter.proven_servers(), 2.5, 0.1);
}

TEST(LoadHistory, KeepsThreeWeeksAndNeverTakesAGapForZero) {
  LoadHistory history;
  for (int minute = 0; minute < 30 * 1440; ++minute) {
    if (minute / 1440 != 20) history.add(minute * 60.0 + 30, 60, minute % 7);
  }
  EXPECT_EQ(history.at(29L * 1440), 29 * 1440 % 7);
  EXPECT_EQ(history.at(8L * 1440), 8 * 1440 % 7);
  EXPECT_FALSE(history.at(7L * 1440));
  EXPECT_FALSE(history.mean(20.2 * 86400, 20.3 * 86400));
  EXPECT_NEAR(history.mean(25 * 86400, 25 * 86400 + 420).value_or(0), 3, 1e-9);
}

TEST(Season, BringsOutTheSameWeekday) {
  LoadHistory history;
  Season days(1440, 21);
  auto rise_on = [&, minute = 0](int days_passed) mutable {
    for (; minute < days_passed * 1440 + 599; ++minute) {
      const bool is_open = minute / 1440 % 7 < 5 && minute % 1440 >= 600 && minute % 1440 < 1200;
      if (history.add(minute * 60.0 + 30, 60, is_open ? 50 : 0)) days.compare(history);
    }
    return days.look_ahead(history, minute * 60.0, usual_timing, 0).rise;
  };
  EXPECT_LT(rise_on(19), 10);
  EXPECT_GT(rise_on(21), 40);
}

TEST(Season, OneDaysFloodIsNotExpectedBack) {
  LoadHistory history;
  Season days(1440, 21);
  const int end = 4 * 1440 + 599;
  for (int minute = 0; minute < end; ++minute) {
    const bool floods = minute >= 2 * 1440 + 600 && minute < 2 * 1440 + 630;
    if (history.add(minute * 60.0 + 30, 60, floods ? 1000 : 10)) days.compare(history);
  }
  EXPECT_LT(days.look_ahead(history, end * 60.0, usual_timing, 10).risk, 5);
}

TEST(LoadForecast, RunsAheadOfARamp) {
  LoadForecast forecast;
  for (int second = 1; second <= 1200; ++second) {
    forecast.observe({.seconds = 1, .busy = second / 4.0}, usual_timing, {}, 1, second);
    if (second % 8 == 0) forecast.review(usual_timing, 8, second);
  }
  EXPECT_NEAR(forecast.load(), (1200 + 1.25 * 61) / 4, 8);
}

TEST(LullWatch, ExpectsALoadBackForNoLongerThanItHadLasted) {
  LullWatch lull;
  const auto pass = [&](double load, int seconds) {
    for (; seconds > 0; --seconds) lull.observe(load, 1, usual_timing, 0.5);
    return lull.expected_back();
  };
  EXPECT_FALSE(pass(30, 300));
  EXPECT_EQ(pass(0, 290), 30);
  EXPECT_FALSE(pass(0, 20));
}

TEST(PoolMemory, WhatWasLearntForAnotherGoalIsLeftOutAndAMalformedPartChangesNothing) {
  PoolController taught({.max = 50});
  for (int second = 1; second < 900; ++second) {
    taught.decide({Seconds(second), PoolQueue{10, 5.0 * second}, {.on = 12}, Seconds(7)});
  }
  const auto part = [](const PoolMemory& memory, const char* name) {
    return std::ranges::find(memory.parts, name, &MemoryPart::name)->numbers;
  };
  PoolMemory memory = taught.memory();
  PoolController other({.max = 50, .goal = {Seconds(9)}});
  other.recall(memory);
  EXPECT_EQ(part(other.memory(), "history"), part(memory, "history"));
  EXPECT_NE(part(other.memory(), "rules"), part(memory, "rules"));

  memory.parts.back().numbers.pop_back();
  EXPECT_THAT(refusal([&] { taught.recall(memory); }), testing::HasSubstr("budget"));
  EXPECT_EQ(taught.decide({Seconds(900)}).setup_time, Seconds(7));
}

}  // namespace
}  // namespace qscale
