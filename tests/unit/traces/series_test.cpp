#include <functional>

#include "tests/unit/traces/reading.hpp"

namespace qscale {
namespace {

/// Ten rows, 15 s apart.
std::string readings(const std::string& header, const std::function<std::string(int)>& cells) {
  std::string text = header + '\n';
  for (int row = 0; row < 10; ++row)
    text += fmt::format("{},{}\n", 1714557600000 + 15000LL * row, cells(row));
  return text;
}

std::string readings(const std::string& header, const std::string& cells) {
  return readings(header, [&](int /*row*/) { return cells; });
}

std::string running_total(int row) { return std::to_string(1000 + 150 * row); }

std::string metric(const std::string& name, const std::string& host, const std::string& values) {
  return fmt::format(R"([{{"metric":{{"__name__":"{}","i":"{}"}},"values":[{}]}}])", name, host,
                     values);
}

double rate_of(const std::string& text, const TraceOptions& options = {}) {
  return summary_of(text, options).load.arrivals_per_second.value_or(-1);
}

std::string notes_of(const std::string& text, const TraceOptions& options = {}) {
  return testing::PrintToString(summary_of(text, options).notes);
}

const TraceOptions summed{.series = "sum"};

TEST(TraceUnits, CellsMayCarryTheirUnit) {
  for (const char* cell : {"1200 req/s", "1200 ops/s", "1.2K req/s", "1.2 K ops/s", "1200rps",
                           "72000 rpm", "72K req/m", "4.32 Mil req/h"}) {
    EXPECT_DOUBLE_EQ(rate_of(readings("Time,web", cell)), 1200) << cell;
    EXPECT_DOUBLE_EQ(rate_of(readings("Time,requests", cell)), 1200) << cell;
  }
  EXPECT_DOUBLE_EQ(
      rate_of(readings("Time,web", [](int row) { return row < 5 ? "2 req/s" : "120 rpm"; })), 2);
}

TEST(TraceUnits, ReadingsInAnUnknownUnitAreNotJobs) {
  for (const char* cell : {"120 MB/s", "12 widgets", "high"}) {
    EXPECT_THAT(refusal_of(readings("Time,web", cell)), HasSubstr("--kind jobs")) << cell;
    EXPECT_EQ(summary_of(readings("Time,web", cell), {.kind = "jobs"}).rows, 10U);
  }
}

TEST(TraceUnits, ANameGivesThePeriodOfARate) {
  const std::vector<std::pair<std::string, double>> cases{
      {"Requests/sec", 3600},
      {"req / s", 3600},
      {"requests/min", 60},
      {"requests_per_hour", 1},
      {"hits per 5 min", 12},
      {"job:hits:rate5m", 3600},
      {"rate(hits_total[1m]) * 60", 60},
      {"sum(increase(hits_total[5m]))", 12},
      {"increase(hits_total[$__interval])", 240},
      {"rate(hits_total{path=/m}[1m])", 3600},
      {"requests", 240}};
  for (const auto& [name, rate] : cases)
    EXPECT_DOUBLE_EQ(rate_of(readings("Time," + name, "3600")), rate) << name;
  const std::string open = readings("Time,increase(hits_total[$window])", "3600");
  EXPECT_THAT(refusal_of(open), HasSubstr("--value-unit"));
  EXPECT_DOUBLE_EQ(rate_of(open, {.value_unit = "per-hour"}), 1);
}

TEST(TraceUnits, CountersAndQueuesAreKnownByName) {
  for (const char* header :
       {"timestamp,http_requests_total", "Time,sum(http_requests_total)", "ts,http_seconds_count"})
    EXPECT_DOUBLE_EQ(rate_of(readings(header, running_total)), 10) << header;
  const std::string values = R"([0,"100"],[10,"130"])";
  EXPECT_EQ(rate_of(metric("http_requests_count", "a", values)), 3);
  EXPECT_EQ(summary_of(metric("queue_count", "a", values)).mean_jobs, 115);
  EXPECT_EQ(summary_of(readings("Time,http_requests_in_progress", "12")).mean_jobs, 12);
}

TEST(TraceUnits, SharesMayBeIdleOrRatios) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"cpu_idle_percent", "65"},
      {"idle", "65%"},
      {"%idle", "65"},
      {"%busy", "35"},
      {"cpu_idle", "0.65"},
      {"cpu_utilization", "0.35"},
      {"cpu_utilization", "35"},
      {R"(100 - avg(rate(node_cpu_seconds_total{mode="idle"}[5m])) * 100)", "35"}};
  for (const auto& [name, cell] : cases) {
    EXPECT_NEAR(summary_of(readings("time," + name, cell)).load.mean_busy_ratio.value_or(0), 0.35,
                1e-9)
        << name;
  }
}

TEST(TraceUnits, ValuesThatBelieTheirUnitDrawAWarning) {
  const auto wavering = [](int row) { return std::to_string(row % 2); };
  EXPECT_THAT(notes_of(readings("time,requests", running_total)),
              HasSubstr("--value-unit counter"));
  EXPECT_THAT(notes_of(readings("time,requests_total", wavering)), HasSubstr("fall too often"));
  EXPECT_THAT(notes_of(readings("time,cpu %", "0.35")), HasSubstr("--value-unit ratio"));
  EXPECT_THAT(notes_of(readings("time,requests", "600")), testing::Not(HasSubstr("Warning")));
}

TEST(TraceUnits, OnlyGrafanasOwnHeaderChangesTheDefault) {
  for (const char* header : {"time,value", "timestamp,value", "TIME,x"})
    EXPECT_DOUBLE_EQ(rate_of(readings(header, "600")), 40) << header;
}

TEST(TraceSums, CountersBecomeRatesBeforeTheyAreAdded) {
  const std::string steady =
      metric("n_total", "a", R"([0,"1000"],[10,"1100"],[20,"1200"],[30,"1300"],[40,"1400"])");
  for (const char* other : {R"([0,"5000"],[10,"5100"],[30,"5300"],[40,"5400"])",
                            R"([0,"5000"],[10,"5100"],[20,"7"],[30,"107"],[40,"207"])"}) {
    const TraceSummary summary = summary_of(steady + metric("n_total", "b", other), summed);
    EXPECT_EQ(summary.load.arrivals_per_second, 20) << other;
    EXPECT_EQ(summary.load.peak_arrivals_per_second, 20) << other;
    EXPECT_EQ(summary.columns.back().name, R"(n_total{i="a"} + n_total{i="b"})");
  }
  const std::string wide = readings("Time,a_total,b_total", [](int row) {
    return running_total(row) + "," + (row == 4 ? "" : running_total(row));
  });
  EXPECT_EQ(rate_of(wide, summed), 20);
  EXPECT_EQ(summary_of(wide, summed).rows, 10U);
  EXPECT_THAT(refusal_of(steady + metric("queue", "b", R"([0,"1"])"), summed),
              HasSubstr("--value-unit"));
}

TEST(TraceSums, APointThatTwoRepliesShareCountsOnce) {
  std::string text;
  for (const char* values : {R"([0,"5"],[10,"5"])", R"([10,"5"],[20,"5"])"})
    text += metric("q", "a", values) + metric("q", "b", values);
  EXPECT_THAT(pairs_of(text, summed), are_near({0, 10, 10, 10, 20, 10}));
}

TEST(TraceSums, ClocksAndStepsNeedNotAgree) {
  const std::string rows = "0,a,5\n60,a,6\n120,a,7\n180,a,8\n1,b,10\n121,b,20\n";
  EXPECT_THAT(pairs_of("t,host,queue\n" + rows, summed),
              are_near({0, 15, 60, 16, 120, 27, 180, 28}));
  EXPECT_DOUBLE_EQ(rate_of("t,host,requests\n" + rows, summed), 56 / 240.0);
  const std::string ended = "t,host,queue\n0,a,1\n10,a,1\n20,a,1\n0,b,2\n10,b,2\n";
  EXPECT_THAT(pairs_of(ended, summed), are_near({0, 3, 10, 3, 20, 1}));
  EXPECT_THAT(notes_of(ended, summed), HasSubstr("add nothing"));
}

TEST(TraceSums, HostsAreNeverBlended) {
  for (const char* column : {"server", "node", "pod", "backend", "region"}) {
    const std::string text =
        fmt::format("t,{},queue\n0,web1,2\n0,web2,10\n60,web1,2\n60,web2,10\n", column);
    EXPECT_THAT(refusal_of(text), HasSubstr("--series sum")) << column;
    EXPECT_EQ(summary_of(text, {.series = "web2"}).mean_jobs, 10) << column;
    EXPECT_EQ(summary_of(text, summed).mean_jobs, 12) << column;
  }
  EXPECT_EQ(summary_of(readings("Time,frontend,backend", "1,2"), summed).mean_jobs, 3);
}

TEST(TraceSums, JoinedSarReportsKeepTheirHostsAndCpus) {
  const std::string web = sample_trace("sar.txt");
  const std::string text =
      web + replaced(replaced(replaced(web, "web1", "db"), "4 CPU", "64 CPU"), ":01 ", ":02 ");
  EXPECT_THAT(refusal_of(text), HasSubstr("'web1' and 'db'"));
  EXPECT_THAT(refusal_of(text, {.series = "mail"}), HasSubstr("'web1', 'db'"));
  EXPECT_EQ(summary_of(text, {.series = "web1"}).cpus, 4);
  EXPECT_EQ(summary_of(text, {.series = "db"}).rows, 4U);
  EXPECT_EQ(summary_of(text, summed).cpus, 68);
  EXPECT_EQ(summary_of(text, summed).columns.back().name, "runq-sz of web1 + db");
  EXPECT_THAT(pairs_of(text, summed), are_near({0, 2, 600, 6, 1200, 0, 1800, 8}));
}

}  // namespace
}  // namespace qscale
