#include <algorithm>

#include "analysis/models/erlang_c.hpp"
#include "analysis/support/random.hpp"
#include "daemon/traces/row_store.hpp"
#include "daemon/traces/series.hpp"
#include "tests/unit/traces/reading.hpp"

namespace qscale {
namespace {

double total_size(const std::vector<Job>& jobs) {
  double total = 0;
  for (const Job& job : jobs) total += job.size;
  return total;
}

std::string steady_rows(const std::string& header, int rows, int value) {
  std::string text = header + '\n';
  for (int row = 0; row < rows; ++row) text += fmt::format("{},{}\n", row, value);
  return text;
}

TEST(TraceWorkload, TheStoreSortsStablyAcrossItsTemporaryFile) {
  for (const double disorder : {0.0, 30.0, 1e5}) {
    Random random(1);
    RowStore store(1500);
    std::vector<std::pair<double, double>> expected, merged;
    for (int index = 0; index < 10'000; ++index) {
      expected.emplace_back(std::floor((index + disorder * random.uniform()) / 10), index);
      store.add({expected.back().first, expected.back().second});
    }
    store.finish();
    for (RowCursor rows(store); const auto row = rows.next();)
      merged.emplace_back(row->time, row->value);
    std::ranges::sort(expected);
    EXPECT_EQ(merged, expected);
  }
}

TEST(TraceWorkload, FlagsPickARangeAndScaleIt) {
  const std::string text = sample_trace("access.log");
  for (const char* from : {"5s", "10:00:05", "2024-05-01T10:00:05", "2024-05-01T08:00:05Z"}) {
    EXPECT_THAT(pairs_of(text, {.from = from, .to = "20s"}), are_near({0, 1, 2, 4})) << from;
  }
  EXPECT_THAT(pairs_of(text, {.to = "6s", .time_scale = "2", .size_scale = "0.5"}),
              are_near({0, 1, 10, 0.5}));
  EXPECT_THAT(refusal_of(text, {.from = "1h"}), HasSubstr("no rows in the range"));
}

TEST(TraceWorkload, LoadScaleThinsOrMultipliesJobs) {
  const std::string text = steady_rows("arrival,size", 4000, 1);
  for (const double factor : {0.25, 2.5}) {
    const auto jobs = jobs_of(text, {.load_scale = std::to_string(factor)});
    EXPECT_NEAR(total_size(jobs), 4000 * factor, 120);
    EXPECT_TRUE(std::ranges::is_sorted(jobs, {}, &Job::arrival));
  }
}

TEST(TraceWorkload, CountsBecomeExactlyThatManySeededArrivals) {
  const std::string text = sample_trace("rates.csv");
  std::array<int, 4> counts{};
  for (const Job& job : jobs_of(text)) ++counts.at(static_cast<std::size_t>(job.arrival / 60));
  EXPECT_THAT(counts, ElementsAre(60, 120, 0, 180));
  EXPECT_EQ(pairs_of(text), pairs_of(text, {.seed = "1"}));
  EXPECT_NE(pairs_of(text), pairs_of(text, {.seed = "2"}));
  EXPECT_EQ(jobs_of(text, {.time_scale = "0.5", .load_scale = "3"}).size(), 1080U);
}

TEST(TraceWorkload, MissingSizesAreAssumedOpenly) {
  const std::string text = steady_rows("second,requests", 500, 20);
  EXPECT_NEAR(total_size(jobs_of(text, {}, {.servers = 4})) / 500, 0.7 * 4, 0.1);
  EXPECT_NEAR(total_size(jobs_of(text, {.job_size = "10ms"})) / 500, 0.2, 0.01);
  EXPECT_THAT(trace_of(text)->jobs({})->summary().notes,
              testing::Contains(HasSubstr("--job-size")));
  EXPECT_NEAR(total_size(jobs_of(steady_rows("second,cpu %", 100, 25), {}, {.servers = 8})) / 100,
              2, 0.1);
}

TEST(TraceWorkload, InferredLoadInvertsErlangsFormula) {
  for (const int servers : {1, 2, 8, 100}) {
    for (const double busy : {0.1, 0.5, 0.9}) {
      const double load = busy * servers;
      const double jobs = load + erlang_c({servers, load, 1}).mean_waiting_jobs;
      EXPECT_NEAR(load_from_jobs(jobs, servers), load, 0.02 * load);
    }
  }
}

TEST(TraceWorkload, AGapIsNeverIdleTime) {
  // Three jobs on average keep one server busy for three quarters of the time.
  const std::string text = steady_rows("second,queue", 100, 3) + "120,3\n121,\n122,3\n90000,3\n";
  const auto trace = trace_of(text);
  EXPECT_EQ(trace->summary().gaps, 3U);
  EXPECT_EQ(trace->summary().duration_seconds, 90000);
  EXPECT_EQ(trace->replay_seconds(), 124);
  EXPECT_NEAR(total_size(jobs_of(text)) / 124, 0.75, 0.04);
  EXPECT_THAT(trace->jobs({})->summary().notes, testing::Contains(HasSubstr("inferred")));
}

TEST(TraceWorkload, CoarseSamplingIsJudgedByWhatIsControlled) {
  const auto warns = [](const char* interval, bool is_pool) {
    const auto trace = trace_of("queue\n1\n2\n", {.interval = interval});
    return testing::Value(trace->jobs({4, is_pool})->summary().notes,
                          testing::Contains(HasSubstr("too coarse")));
  };
  EXPECT_FALSE(warns("1s", false));
  EXPECT_TRUE(warns("15s", false));
  EXPECT_FALSE(warns("15s", true));
  EXPECT_TRUE(warns("10min", true));
}

TEST(TraceWorkload, LimitsRefuseBeforeAnyJobIsMade) {
  EXPECT_THAT(refusal_of("arrival_seconds,size\n0,1\n1e9,1\n"), HasSubstr("ten years"));
  EXPECT_THAT(refusal_of("second,requests\n0,1e9\n1,1e9\n", {.job_size = "1ms"}),
              HasSubstr("--load-scale"));
  const std::string endless(3 << 20, '7');
  EXPECT_THAT(refusal_of("arrival,size\n0,1\n" + endless),
              HasSubstr("trace:3: the line is longer"));
  EXPECT_THAT(refusal_of(R"({"resultType":")" + endless), HasSubstr("longer than the limit"));
  EXPECT_THAT(refusal_of(endless), HasSubstr("longer than the limit"));
}

}  // namespace
}  // namespace qscale
