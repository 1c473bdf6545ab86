#include "tests/unit/traces/reading.hpp"

namespace qscale {
namespace {

const Numbers four_samples{0, 1, 600, 3, 1200, 0, 1800, 4};
const Numbers four_jobs{0, 2, 5, 1, 7, 4, 20, 3};

struct SampleFile {
  std::string name, format;
  Numbers pairs;
  std::size_t skipped_rows;
};

const std::vector<SampleFile> sample_files{
    {"sar.txt", "sar", four_samples, 3},         {"sadf.txt", "sadf", four_samples, 1},
    {"vmstat.txt", "vmstat", four_samples, 0},   {"prometheus.json", "prometheus", four_samples, 0},
    {"grafana.csv", "grafana", four_samples, 0}, {"jobs.csv", "csv", four_jobs, 0},
    {"jobs.jsonl", "jsonl", four_jobs, 0},       {"access.log", "access-log", four_jobs, 0},
    {"haproxy.log", "haproxy", four_jobs, 0},    {"jobs.swf", "swf", four_jobs, 1}};

std::string widened(std::string_view text, bool little_endian) {
  std::string wide;
  for (const char c : text) wide += little_endian ? std::string{c, 0} : std::string{0, c};
  return wide;
}

TEST(TraceFormats, EachIsRecognisedAndRead) {
  for (const SampleFile& file : sample_files) {
    const std::string text = sample_trace(file.name);
    EXPECT_EQ(summary_of(text).format, file.format);
    EXPECT_EQ(summary_of(text).skipped_rows, file.skipped_rows) << file.name;
    EXPECT_THAT(pairs_of(text), are_near(file.pairs)) << file.name;
  }
}

TEST(TraceFormats, HowAFileWasSavedMakesNoDifference) {
  for (const SampleFile& file : sample_files) {
    const std::string text = sample_trace(file.name);
    for (const std::string& variant :
         {"\xef\xbb\xbf" + text, "\xff\xfe" + widened(replaced(text, "\n", "\r\n"), true),
          widened(text, false), replaced(text, "\n", "\r"), "\n" + replaced(text, "\n", "\n \n"),
          replaced(text, "\n", "\x1b[0m\n"), "```\n" + text + "```\n",
          "Export of 2024-05-02\n\n" + text, text.substr(0, text.size() - 1)}) {
      EXPECT_THAT(pairs_of(variant), are_near(file.pairs)) << variant;
    }
  }
}

TEST(TraceFormats, AFileMayBeCutOffAnywhereInItsLastRow) {
  for (const SampleFile& file : sample_files) {
    const std::string text = sample_trace(file.name);
    const std::size_t last_row =
        file.format == "prometheus" ? text.rfind('[') : text.rfind('\n', text.size() - 2) + 1;
    for (std::size_t length = last_row + 2; length < text.size(); ++length) {
      const TraceSummary summary = summary_of(text.substr(0, length));
      EXPECT_GE(summary.rows, 3U) << text.substr(0, length);
      EXPECT_GE(summary.rows + summary.skipped_rows, 4 + file.skipped_rows)
          << text.substr(0, length);
    }
  }
}

TEST(TraceFormats, SarSpeaksManyLanguages) {
  const std::vector<std::vector<std::string>> locales{
      {"30.04.2024", "12:50:00", "13:00:00", "Durchschn.:"},
      {"30/04/2024", "12:50:00", "13:00:00", "Moyenne :"},
      {"30.04.2024", "12.50.00", "13.00.00", "Keskiarvo:"},
      {"30/04/24", "12:50:00 p. m.", "01:00:00 p. m.", "Media:"},
      {"30. april 2024", "kl. 12.50.00", "kl. 13.00.00", "Gjennomsnitt:"},
      {"30/04/2024", "12:50:00 μμ", "01:00:00 μ.μ.", "Μέσος:"},
      {"Tuesday 30 April 2024", "12:50:00  PM IST", "01:00:00  PM IST", "Average:"},
      {"2024年04月30日", "12時50分00秒", "13時00分00秒", "平均値:"},
      {"2024년 04월 30일", "오후 12시 50분 00초", "오후 01시 00분 00초", "평균:"}};
  for (const auto& words : locales) {
    const TraceSummary summary =
        summary_of(fmt::format("Linux 6.1.0 (h) \t{0} \t_x86_64_\t(2 CPU)\n{1} runq-sz "
                               "ldavg-1\n{1} 1 0,50\n{2} 4 0,75\n{3} 2 0,62\n",
                               words[0], words[1], words[2], words[3]));
    EXPECT_EQ(summary.start, "2024-04-30T12:50:00") << words[0];
    EXPECT_EQ(summary.duration_seconds, 600) << words[1];
    EXPECT_EQ(summary.mean_jobs, 2.5);
    EXPECT_EQ(summary.skipped_rows, 1U);
  }
}

TEST(TraceFormats, ShuffledSarClocksAreOneDayAndACommentEndsNoSection) {
  EXPECT_THAT(pairs_of("00:00:00 runq-sz\n22:00:00 4\n04:00:00 1\n05:00:00 COM backup\n16:00:00 "
                       "3\n10:00:00 2\n"),
              are_near({0, 1, 21600, 2, 43200, 3, 64800, 4}));
}

TEST(TraceFormats, SysstatWithoutARunQueueSaysHowToGetOne) {
  EXPECT_THAT(refusal_of(replaced(sample_trace("sar.txt"), "runq-sz", "other")),
              HasSubstr("sar -q"));
  EXPECT_THAT(refusal_of(replaced(sample_trace("sadf.txt"), "runq-sz", "other")),
              HasSubstr("-- -q"));
}

TEST(TraceFormats, VmstatTakesItsTimesFromAScriptOrFromAFlag) {
  const std::string header = "r b swpd free buff cache si so bi bo in cs us sy id wa st\n";
  const std::string row = "2 0 0 1 1 1 0 0 0 0 9 9 1 1 98 0 0\n";
  EXPECT_THAT(refusal_of(header + row), HasSubstr("--interval"));
  EXPECT_THAT(pairs_of(header + row + row, {.interval = "5"}), are_near({0, 2, 5, 2}));
  EXPECT_THAT(pairs_of("23:59:58 " + header + "23:59:58 " + row + "00:00:01 " + row),
              are_near({0, 2, 3, 2}));
  for (const auto& [first, second] : {std::pair("May 14 23:59:58 ", "May 15 00:00:01 "),
                                      {"1715680800 ", "1715680803 "},
                                      {"1715680800.5 ", "1715680803.5 "},
                                      {"2024-05-14 10:00:00 ", "2024-05-14 10:00:03 "}}) {
    for (const std::string& top : {header, first + header}) {
      EXPECT_THAT(pairs_of(fmt::format("{0}{1}{3}{0}{2}{3}", top, first, second, row)),
                  are_near({0, 2, 3, 2}))
          << top << first;
    }
  }
  EXPECT_THAT(pairs_of(replaced(sample_trace("vmstat.txt"), "UTC", "Local Time")),
              are_near(four_samples));
  const std::string odd = header + "tick " + row + "tock " + row;
  EXPECT_THAT(refusal_of(odd), HasSubstr("--interval"));
  EXPECT_THAT(pairs_of(odd, {.interval = "5"}), are_near({0, 2, 5, 2}));
}

TEST(TraceFormats, SeveralSeriesNeedAChoice) {
  const std::string reply =
      R"({"data":{"resultType":"matrix","result":[
      {"metric":{"instance":"web1"},"values":[[10,"1"],[20,"2"]]},
      {"metric":{"instance":"web10"},"values":[[10,"5"],[20,"7"]]}]}})";
  for (const std::string& text :
       {reply, std::string("Time,web1,web10\n10:00:10,1,5\n10:00:20,2,7\n"),
        std::string("Series;Time;Value\nweb1;10:00:10;1\nweb1;10:00:20;2\nweb10;10:00:10;5\nweb10;"
                    "10:00:20;7\n")}) {
    EXPECT_THAT(refusal_of(text), HasSubstr("--series sum"));
    EXPECT_THAT(refusal_of(text, {.series = "db"}), HasSubstr("web10"));
    EXPECT_THAT(pairs_of(text, {.series = "web1"}), are_near({0, 1, 10, 2}));
    EXPECT_THAT(pairs_of(text, {.series = "sum"}), are_near({0, 6, 10, 9}));
  }
}

TEST(TraceFormats, GrafanaNamesSeriesInManyWays) {
  const std::string rows = "\n1714557600000,1,10\n1714557610000,2,40\n";
  EXPECT_EQ(summary_of("Time,0,1" + rows, {.series = "1"}).mean_jobs, 25);
  const std::string labelled = R"(Time,"hits_total{a=""x""}","hits_total{a=""y""}")";
  EXPECT_EQ(summary_of(labelled + rows, {.series = R"(a="y")"}).load.arrivals_per_second, 3);
}

TEST(TraceFormats, PrometheusRepliesWithoutARangeAreExplained) {
  EXPECT_THAT(refusal_of(R"({"status":"error","errorType":"bad_data","error":"no such step"})"),
              HasSubstr("no such step"));
  EXPECT_THAT(refusal_of(R"({"data":{"resultType":"vector","result":[{"value":[1,"2"]}]}})"),
              HasSubstr("query_range"));
  EXPECT_THAT(refusal_of(R"({"data":{"resultType":"matrix","result":[]}})"), HasSubstr("no rows"));
  EXPECT_THAT(refusal_of(R"([{"values":[[1,"2"]],"metric":{"__name__":"n_total"}}])"),
              HasSubstr("jq -S"));
}

TEST(TraceFormats, ACounterBecomesARateDespiteAReset) {
  const TraceSummary summary = summary_of(
      R"([{"metric":{"__name__":"hits_total"},"values":[[0,"100"],[10,"130"],[20,"NaN"],[30,"190"],[40,"5"],[50,"35"]]}])");
  EXPECT_EQ(summary.kind, "rates");
  EXPECT_EQ(summary.load.arrivals_per_second, 3);
  EXPECT_EQ(summary.skipped_rows, 1U);
}

TEST(TraceFormats, TheRequestTimeIsFoundWhereServersPutIt) {
  const std::string common = R"(::1 - - [01/May/2024:10:00:00 +0000] "GET / HTTP/1.1" 200 512)";
  for (const char* extras : {" 250000", R"( "-" "agent 1.5" 250000)", R"( "-" "a" 0.250 0.249)",
                             R"( "-" "a" "-" 731 0.250 [up])", R"( "-" "a" uct="0.001" rt=0.250)",
                             R"( "-" "a" "0.250")", " 250ms"}) {
    EXPECT_THAT(pairs_of(common + extras + "\n"), are_near({0, 0.25})) << extras;
  }
  EXPECT_THAT(pairs_of(common + " 17 250\n", {.size_columns = {"2"}, .size_units = {"ms"}}),
              are_near({0, 0.25}));
  EXPECT_FALSE(summary_of(common + " 17 250\n").load.mean_size_seconds);
  EXPECT_FALSE(summary_of(common + "\n").load.mean_size_seconds);
  EXPECT_THAT(pairs_of(common + " 443 rt=250000\n"), are_near({0, 0.25}));
  EXPECT_FALSE(summary_of(common + R"( "-" "a" "3.21")" + "\n").load.mean_size_seconds);
  EXPECT_THAT(refusal_of(common + " 2\n"), HasSubstr("too small for microseconds"));
  EXPECT_THAT(pairs_of(common + " 2\n", {.size_units = {"s"}}), are_near({0, 2}));
  EXPECT_FALSE(summary_of("time,method,size\n0.1,GET,5120\n0.7,GET,90\n").load.mean_size_seconds);
}

TEST(TraceFormats, RequestsOfOneSecondAreSpreadOverIt) {
  const std::string line = "h - - [01/May/2024:10:00:00 +0000] \"GET /\" 200 1 0.5\n";
  EXPECT_THAT(pairs_of(line + line + replaced(line, ":00 +", ":03 +")),
              are_near({0, 0.5, 0.5, 0.5, 3, 0.5}));
  EXPECT_THAT(pairs_of("start,size\n10:00:00,1\n10:00:00,2\n"), are_near({0, 1, 0.5, 2}));
}

TEST(TraceFormats, SwfJobsHoldTheirProcessors) {
  const std::string text = sample_trace("jobs.swf");
  EXPECT_EQ(jobs_of(text)[1].servers, 2);
  EXPECT_EQ(jobs_of(replaced(text, "0 1 2 -1", "0 1 -1 -1"))[1].servers, 2);
  EXPECT_EQ(jobs_of(text, {.servers_column = "none"})[1].servers, 1);
}

TEST(TraceFormats, ASarClockMayHaveWordsAroundIt) {
  EXPECT_THAT(
      pairs_of("kl. 10.00.00 +0200 runq-sz a\nkl. 10.10.00 +0200 1 0\nkl. 10.20.00 +0200 2 0\n"
               "kl. 10.00.00 +0200 CPU %user\nkl. 10.10.00 +0200 all 5\n"),
      are_near({0, 1, 600, 2}));
  EXPECT_THAT(pairs_of("11:40:00 πμ runq-sz\n11:50:00 π.μ. 1\n12:00:00 μμ 2\n"),
              are_near({0, 1, 600, 2}));
}

TEST(TraceFormats, HaproxyLogsHoldMoreThanServedRequests) {
  const std::string front = "[::1]:4 [01/May/2024:10:00:01.000] www ";
  const std::string text = "haproxy[812]: Proxy www started.\n" + front +
                           "app/<NOSRV> -1/-1/-1/-1/9 400 0\n" + front +
                           "app/web1 10/20/30/60/250 200 1\n";
  EXPECT_THAT(pairs_of(text), are_near({0, 0.22}));
  EXPECT_EQ(summary_of(text).skipped.size(), 2U);
  EXPECT_THAT(pairs_of(text, {.size_columns = {"Tr"}}), are_near({0, 0.06}));
  EXPECT_THAT(pairs_of(text, {.size_columns = {"Ta"}}), are_near({0, 0.25}));
  EXPECT_THAT(pairs_of(front + "db/pg1 100/1/+600 212 --\n"), are_near({0, 0.5}));
  EXPECT_THAT(refusal_of(text + front + "app/web1 1/x/3/4/5 200 1\n"), HasSubstr("trace:4"));
}

TEST(TraceFormats, SadfMayRepeatGroupsInOneRow) {
  EXPECT_THAT(
      pairs_of(
          "# "
          "hostname;interval;timestamp;CPU;%user;%idle[...];runq-sz;plist-sz;ldavg-1;ldavg-5;ldavg-"
          "15;blocked;IFACE;rxpck/s[...]\n"
          "h;1;1715680800;-1;1.00;99.00;0;1.00;99.00;3;119;1.50;1.90;1.76;0;lo;0.00;eth0;0.00\n"
          "h;1;1715680801;-1;1.00;99.00;4;119;1.50;1.90;1.76;0;lo;0.00\n"),
      are_near({0, 3, 1, 4}));
  EXPECT_THAT(pairs_of("# hostname;interval;timestamp;CPU;%idle[...];runq-sz;plist-sz;ldavg-1\n"
                       "h;1;1715680800;-1;99;0;99;3;119;1.5\n"),
              are_near({0, 3}));
}

TEST(TraceFormats, OtherFormsOfSadfAreToldOfTheRightOne) {
  for (const char* text :
       {"h\t600\t2024-05-14 10:00:00 UTC\t-\trunq-sz\t2\n",
        "h\t600\t1715680800\tall\t%user\t2.00\n", "{\"sysstat\": {\n\"hosts\": [\n",
        "<?xml version=\"1.0\"?>\n<sysstat\n"}) {
    EXPECT_THAT(refusal_of(text), HasSubstr("sadf -d FILE")) << text;
  }
}

}  // namespace
}  // namespace qscale
