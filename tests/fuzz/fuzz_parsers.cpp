// The libFuzzer targets, one for each parser. They share a program, and --target=NAME picks one.

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <map>

#include <nlohmann/json.hpp>

#include "analysis/support/input_error.hpp"
#include "daemon/config/config.hpp"
#include "daemon/fleets/named/haproxy_replies.hpp"
#include "daemon/queues/mended_totals.hpp"
#include "daemon/queues/page_reader.hpp"
#include "daemon/queues/queue_text.hpp"
#include "daemon/queues/redis/celery_message.hpp"
#include "daemon/replay/recording_replay.hpp"
#include "daemon/replay/trace_report.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/traces/trace.hpp"

namespace qscale {
namespace {

using FuzzTarget = std::function<void(std::string_view)>;

void require(bool holds, std::string_view promise) {
  if (holds) return;
  fmt::print(stderr, "broken promise: {}\n", promise);
  std::abort();
}

/// Whatever is accepted must be fit to print and to simulate.
void check_trace(const Trace& trace) {
  const TraceSummary& summary = trace.summary();
  require(summary.rows > 0 && summary.duration_seconds >= 0, "there are rows");
  require(!trace_text(summary).empty(), "the summary can be shown");
  // Strict, so that it throws on text that is not UTF-8.
  require(!trace_json(summary).dump().empty(), "the summary is JSON");
  const auto jobs = trace.jobs({.servers = 4});
  double time = 0;
  for (int count = 0; count < 200; ++count) {
    const auto job = jobs->next();
    if (!job) break;
    require(job->arrival >= time && job->arrival <= trace.replay_seconds(), "jobs come in order");
    require(std::isfinite(job->size) && job->size >= 0 && job->servers >= 1, "jobs have a size");
    time = job->arrival;
  }
}

/// Without a format it is recognised. The length picks the flags, so that seeds stay plain files.
FuzzTarget trace_target(const std::optional<std::string>& format) {
  return [format](std::string_view bytes) {
    TraceOptions options{.format = format, .skip_bad_rows = bytes.size() % 2 == 0};
    if (bytes.size() % 7 == 0) options.interval = "10s";
    if (bytes.size() % 11 == 0) options.series = "sum";
    if (bytes.size() % 13 == 0) options.load_scale = "2.5";
    if (bytes.size() % 17 == 0) options.time_zone = "Australia/Sydney";
    TraceInput input("fuzz", bytes);
    check_trace(*open_trace(input, options));
  };
}

void read_recording(std::string_view bytes) {
  TraceInput input("fuzz", bytes);
  if (is_recording(input)) summarise_recording(input);
}

/// Checksums keep mutations of a whole recording from reaching its records, so each byte is a word.
void read_record(std::string_view bytes) {
  Words words;
  for (const unsigned char byte : bytes) {
    words.push_back(byte < 128 ? byte : std::bit_cast<std::uint64_t>((byte - 136) / 8.0));
  }
  Record record;
  decode_record(words, record);
  Words again;
  encode_record(record, again);
  require(again.size() == words.size(), "a record is read whole");
}

/// A queue's text comes from the surroundings, so its refusal is an EnvironmentError.
FuzzTarget queue_target(QueueReading (*parse)(std::string_view)) {
  return [parse](std::string_view bytes) {
    try {
      const QueueReading reading = parse(bytes);
      reading.check(Seconds::max());
      const auto latency = MendedTotals().add(reading, Seconds(0)).latency;
      require(!latency || latency->jobs == 0, "old totals are no burst");
    } catch (const EnvironmentError&) {
      return;
    }
  };
}

QueueReading read_vllm_page(std::string_view bytes) {
  return read_metrics_page(bytes, {.waiting_jobs = parse_series_sum("vllm:num_requests_waiting"),
                                   .completions = parse_series_sum("vllm:request_success_total"),
                                   .histogram = HistogramName{"vllm:request_queue_time_seconds"}})
      .reading;
}

void read_haproxy_reply(std::string_view bytes) {
  try {
    if (bytes.starts_with("Name")) parse_haproxy_process(bytes);
    if (bytes.starts_with('#')) parse_haproxy_requests(bytes);
    parse_haproxy_servers(bytes);
  } catch (const EnvironmentError&) {
    return;
  }
}

std::map<std::string, FuzzTarget> fuzz_targets() {
  std::map<std::string, FuzzTarget> targets{
      {"any", trace_target(std::nullopt)},
      {"recording", read_recording},
      {"queue-file", queue_target(parse_queue_text)},
      {"metrics-page", queue_target(read_vllm_page)},
      {"celery", [](std::string_view bytes) { parse_celery_message(bytes); }},
      {"haproxy-reply", read_haproxy_reply},
      {"record", read_record},
      {"config", [](std::string_view bytes) { parse_config(bytes, "fuzz"); }}};
  for (const char* format : {"sar", "sadf", "vmstat", "prometheus", "csv", "jsonl", "json",
                             "access-log", "haproxy", "swf"}) {
    targets[format] = trace_target(format);
  }
  return targets;
}

FuzzTarget chosen_target;

}  // namespace
}  // namespace qscale

extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  for (const auto& [name, target] : qscale::fuzz_targets()) {
    for (int index = 1; index < *argc; ++index) {
      if ((*argv)[index] == "--target=" + name) qscale::chosen_target = target;
    }
  }
  qscale::require(qscale::chosen_target != nullptr, "--target=NAME names a target");
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    qscale::chosen_target({reinterpret_cast<const char*>(data), size});
  } catch (const qscale::InputError&) {
    // A refusal is a right answer. Any other exception is a finding.
  }
  return 0;
}
