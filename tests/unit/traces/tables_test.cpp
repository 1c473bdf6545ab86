#include "tests/unit/traces/reading.hpp"

namespace qscale {
namespace {

TEST(TraceTables, ManySpellingsGiveTheSameJobs) {
  for (const char* text : {
           "Arrival_Seconds;SIZE_SECONDS\n0;0,5\n1200,25;2\n",
           "arrival;size\n0;0,5\n1.200,25;2\n",
           "arrival,size\n0,\"0,5\"\n\"1 200,25\",2\n",
           "arrival,size\n0,0.5\n\"1,200.25\",2\n",
           "arrival\tnote\tsize\n0\t\t0.5\n1200.25\ta, b; c\t2\n",
           "# arrival size\n  0   0.5\n1200.25 2\n",
           "Log,,\nOn,2024-05-02,\nid,arrival,size\n1,0,0.5\n,,\nID,Arrival,Size\n2,1200.25,2\n",
           "arrival,size,note\n1200.25,2,\"two\n\"\"lines\"\", here\"\n0,0.5\nTotal,2.5,\n",
           "arrival,size\n[s],[ms]\n0,500\n1200.25,2000\n",
           "0,0.5\n1200.25,2\n",
           "timestamp,Duration (ms)\n1714557600000,500\n1714558800250,2000\n",
           "ts,size,latencyUs\n1714557600000000000,99,5e5\n1714558800250000000,99,2e6\n",
           "when,duration\n2024-05-01T23:50:00+02:00,500ms\n2024-05-01T22:10:00.25Z,2 s\n",
           "Submit|Elapsed\n20240501T100000|00:00:00.5\n20240501T102000.25|0-00:00:02\n",
           "Date;Time;Duration\n01.05.2024;23:50;0,5\n02.05.2024;00:10:00,25;2\n",
           "start,duration\n\"May 1, 2024 11:50:00 PM\",0.5\n\"May 2, 2024 12:10:00.25 AM\",2\n",
           "start,duration\n01/05/2024 23:50:00,0.5\n02/05/2024 00:10:00.25,2\n",
           "start,duration\n23:50:00,0.5\n00:10:00.25,2\n",
           ("#Version: 1.0\n#Fields: date time cs-method time-taken\n2024-05-01 10:00:00 GET "
            "0.5\n2024-05-01 10:20:00.25 GET 2\n"),
           "[\n{\"time\": 0, \"size\": \"0.5\"},\n{\"Size\": 2, \"time\": 1200.25}\n]\n",
       }) {
    EXPECT_THAT(pairs_of(text), are_near({0, 0.5, 1200.25, 2})) << text;
  }
}

TEST(TraceTables, FlagsChooseColumnsAndUnits) {
  EXPECT_THAT(pairs_of("a,in,out\n0,1000,10\n3,500,0\n", {.time_column = "A",
                                                          .time_unit = "min",
                                                          .size_columns = {"in", "3"},
                                                          .size_units = {"0.2ms", "30ms"}}),
              are_near({0, 0.5, 180, 0.1}));
  EXPECT_THAT(pairs_of("{\"a\":{\"t\":1,\"b\":{\"d\":7}},\"d\":9}\n",
                       {.time_column = "a.t", .size_columns = {"a.b.d"}}),
              are_near({0, 7}));
  EXPECT_THAT(refusal_of("time,a\n1,2\n", {.size_columns = {"b"}}),
              HasSubstr("it has 'time', 'a'"));
}

TEST(TraceTables, TheKindFollowsNamesAndThenSpacing) {
  const std::vector<std::array<std::string, 3>> cases{
      {"timestamp,size", "30", "jobs"},
      {"timestamp,requests", "47", "rates"},
      {"timestamp,queue_length", "30", "samples"},
      {"timestamp,active requests", "30", "samples"},
      {"timestamp,GeneratedTokens", "47", "jobs"},
      {"timestamp,x", "30", "rates"},
      {"Time,rate(http_total[1m])", "30", "rates"},
      {"Time,x", "30", "samples"}};
  for (const auto& [header, last, kind] : cases) {
    EXPECT_EQ(
        summary_of(fmt::format("{}\n10:00:10,1\n10:00:20,2\n10:00:{},3\n", header, last)).kind,
        kind)
        << header;
  }
  EXPECT_EQ(summary_of("timestamp,requests\n1,5\n2,6\n", {.kind = "samples"}).mean_jobs, 5.5);
}

TEST(TraceTables, AnAmbiguityNamesTheFlagThatSettlesIt) {
  const std::string dates = "start,size\n01/02/2024 00:00,1\n01/05/2024 00:00,1\n";
  EXPECT_THAT(refusal_of(dates),
              HasSubstr("trace:3: the date 01/05/2024 is ambiguous; say with --date-order"));
  EXPECT_EQ(summary_of(dates, {.date_order = "mdy"}).duration_seconds, 3 * 86400);
  EXPECT_EQ(summary_of(dates + "13/05/2024 00:00,1\n").start, "2024-02-01T00:00:00");

  const std::string number = "arrival,size\n0,\"1,234\"\n";
  EXPECT_THAT(refusal_of(number), HasSubstr("--decimal"));
  EXPECT_THAT(pairs_of(number, {.decimal = "point"}), are_near({0, 1234}));
  EXPECT_THAT(pairs_of(number, {.decimal = "comma"}), are_near({0, 1.234}));

  EXPECT_THAT(refusal_of("time,size\n45413.41667,1\n"), HasSubstr("--time-unit"));
  EXPECT_THAT(refusal_of("cpu_percent\n5\n6\n"), HasSubstr("--interval"));
}

TEST(TraceTables, ALateProofOfTheDateOrderCorrectsTheStart) {
  std::string text = "start,size\n";
  for (int row = 0; row < 3000; ++row) text += "12/05/2024 00:00:00,1\n";
  const TraceSummary summary = summary_of(text + "14/05/2024 00:00:00,1\n");
  EXPECT_EQ(summary.start, "2024-05-12T00:00:00");
  EXPECT_EQ(summary.duration_seconds, 2 * 86400);
}

TEST(TraceTables, ABrokenRowStopsTheReadingOrIsListed) {
  for (const char* row : {"2,abc,1", "2,-1,1", "2,inf,1", "2,1e300,1", "x,1,1", "#REF!,1,1", "2",
                          "2,0,5,1", "2,1,0", "2,1,1.5", "2,,1"}) {
    const std::string text = fmt::format("arrival,size,servers\n\n1,1,1\n{}\n3,1,1\n", row);
    EXPECT_THAT(refusal_of(text), HasSubstr("trace:4: row")) << row;
    const TraceSummary summary = summary_of(text, {.skip_bad_rows = true});
    EXPECT_EQ(summary.rows, 2U);
    EXPECT_THAT(summary.skipped.at(0).lines, ElementsAre(4));
  }
  EXPECT_THAT(refusal_of("arrival,size\n1,1\n2,abc"), HasSubstr("trace:3: row"));
  EXPECT_THAT(refusal_of("arrival,size,note\n1,1,\"a\n2,1,b\n", {.skip_bad_rows = true}),
              HasSubstr("trace:2: a quote"));
  EXPECT_THAT(refusal_of("arrival,size\n1,1\nsize,arrival\n1,2\n"), HasSubstr("other columns"));
}

TEST(TraceTables, AFlagWithoutEffectOrSenseIsRefused) {
  const std::string jobs = sample_trace("jobs.csv");
  EXPECT_THAT(refusal_of(sample_trace("sar.txt"), {.size_columns = {"x"}}),
              HasSubstr("--size-column does not apply"));
  EXPECT_THAT(refusal_of(sample_trace("jobs.swf"), {.kind = "rates"}),
              HasSubstr("--kind does not apply"));
  EXPECT_THAT(refusal_of(jobs, {.interval = "1s"}), HasSubstr("--interval does not apply"));
  EXPECT_THAT(refusal_of(jobs, {.format = "swg"}), HasSubstr("did you mean 'swf'"));
  EXPECT_THAT(refusal_of(jobs, {.load_scale = "0"}), HasSubstr("--load-scale"));
  EXPECT_THAT(refusal_of(jobs, {.job_size = "0s"}), HasSubstr("--job-size"));
  EXPECT_THAT(refusal_of(jobs, {.seed = "-1"}), HasSubstr("--seed"));
}

TEST(TraceTables, SizesAreFoundAsProgramsWriteThem) {
  for (const char* text : {
           "#Fields: date time s-ip time-taken\n2024-05-01 10:00:00 ::1 250\n2024-05-01 10:00:07 "
           "::1 2000\n",
           "timeStamp,elapsed,responseCode,Latency\n1714557600000,250,200,1\n1714557607000,2000,"
           "200,1\n",
           "time,elapsed\n0,0.25\n7,2\n",
           ("{\"ts\":0,\"size\":9,\"http\":{\"duration\":0.25}}\n{\"ts\":7,\"size\":9,\"http\":{"
            "\"duration\":2}}\n"),
           "ts,event.duration\n0,250000000\n7,2000000000\n",
           "id,start,end\n1,2024-05-01T10:00:00,2024-05-01T10:00:00.25\n2,2024-05-01T10:00:07,2024-"
           "05-01T10:00:09\n",
           "start,end\n23:59:52,23:59:52.25\n23:59:59,00:00:01\n00:00:05,\n",
           "submit,start,end\n0,3,3.25\n7,8,10\n",
           "JobID|Submit|Elapsed\n1|0|0.25\n1.batch|0|0.25\n1.0|0|0.1\n2_1|7|2\n2_1.extern|7|2\n",
           "JobID|Submit|Elapsed\n1.pbs|0|0.25\n2.pbs|7|2\n",
       }) {
    EXPECT_THAT(pairs_of(text), are_near({0, 0.25, 7, 2})) << text;
  }
  EXPECT_FALSE(summary_of("ts,response.size\n0,1\n").load.mean_size_seconds);
  EXPECT_THAT(refusal_of("ts,db.duration,http.duration\n0,1,2\n"), HasSubstr("--size-column"));
}

TEST(TraceTables, AWideTableWithoutAHeaderIsNotGuessedAt) {
  const std::string log =
      "https 2024-05-01T10:00:00.5Z lb 0.001 0.25 200\nhttps 2024-05-01T10:00:07.5Z lb 0.001 2 "
      "200\n";
  EXPECT_THAT(refusal_of(log), HasSubstr("--size-column"));
  EXPECT_THAT(pairs_of(log, {.size_columns = {"5"}}), are_near({0, 0.25, 7, 2}));
  EXPECT_FALSE(summary_of(log, {.kind = "jobs"}).load.mean_size_seconds);
}

TEST(TraceTables, ABusyLogThatNamesItsServersIsJobs) {
  std::string text = "timestamp,backend,status\n";
  for (int row = 0; row < 40; ++row) text += fmt::format("10:00:0{},web{},200\n", row / 4, row % 2);
  EXPECT_EQ(summary_of(text).kind, "jobs");
}

TEST(TraceTables, JobsAreSpreadOverWhatTheirStampsLeaveOpen) {
  const std::string minutes =
      "start,size\n5/14/2024 10:00,1\n5/14/2024 10:00,2\n5/14/2024 10:01,3\n5/14/2024 10:01,4\n";
  EXPECT_THAT(pairs_of(minutes), are_near({0, 1, 30, 2, 60, 3, 90, 4}));
  EXPECT_EQ(summary_of(minutes).duration_seconds, 90);
  EXPECT_THAT(pairs_of("date,size\n2024-05-14,1\n2024-05-14,2\n"), are_near({0, 1, 43200, 2}));
  EXPECT_THAT(pairs_of("ts,size\n1714557600,1\n1714557600,2\n"), are_near({0, 1, 0.5, 2}));
}

TEST(TraceTables, WhatASpreadsheetDidToTimesIsSeen) {
  EXPECT_THAT(pairs_of("start,size\n59:50.5,1\n59:58.0,2\n00:03.0,3\n"),
              are_near({0, 1, 7.5, 2, 12.5, 3}));
  EXPECT_THAT(refusal_of("date,time,size\n2024-05-14,59:50.5,1\n"), HasSubstr("no hours"));
  EXPECT_THAT(refusal_of("ts,size\n1.71568E+12,1\n1.71568E+12,2\n"),
              HasSubstr("lost their last digits"));
  EXPECT_THAT(pairs_of("ts,size\n1.71568E+12,1\n1.715680000250E+12,2\n"),
              are_near({0, 1, 0.25, 2}));
  const std::string days = "minute,requests\n45413.4166666667,60\n45413.4173611111,120\n";
  EXPECT_THAT(refusal_of(days), HasSubstr("--time-unit min or d"));
  EXPECT_NEAR(*summary_of(days, {.time_unit = "d"}).interval_seconds, 60, 1e-3);
  EXPECT_THAT(refusal_of("date,requests\n45413,60\n45414,120\n"), HasSubstr("--time-unit s or d"));
}

TEST(TraceTables, DatesMayLackTheirYear) {
  const auto span = [](const char* first, const char* last) {
    return summary_of(fmt::format("start,size\n{} 23:59:59,1\n{} 00:00:01,1\n", first, last))
        .duration_seconds;
  };
  EXPECT_EQ(span("Dec 31", "Jan  1"), 2);
  EXPECT_EQ(span("Feb 28", "Mar  1"), 2);
  EXPECT_EQ(span("Feb 29", "Mar  1"), 2);
  EXPECT_EQ(span("May 14", "May 16"), 86402);
}

}  // namespace
}  // namespace qscale
