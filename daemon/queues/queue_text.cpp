#include "daemon/queues/queue_text.hpp"

#include "daemon/queues/metrics_page.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

// No message quotes the text: whoever writes a queue file could point it at something only root may
// read.

std::optional<double> count_named(std::string_view name,
                                  const std::vector<std::string_view>& lines) {
  std::optional<double> count;
  for (const std::string_view line : lines) {
    if (!line.starts_with(name) || line.substr(0, line.find_first_of(" \t")) != name) continue;
    if (count) throw EnvironmentError("{} is given twice", name);
    count = to_number(trim(line.substr(name.size())));
    if (!count || *count < 0) throw EnvironmentError("{} is not a number of 0 or more", name);
  }
  return count;
}

JobGauges gauges_in_lines(const std::vector<std::string_view>& lines) {
  if (const auto only = lines.size() == 1 ? to_number(lines.front()) : std::nullopt) return {only};
  if (const auto jobs = count_named("jobs", lines)) return {jobs};
  const JobGauges parts{.waiting = count_named("waiting_jobs", lines),
                        .running = count_named("running_jobs", lines)};
  if (parts.any()) return parts;
  const auto foreground = count_named("foreground_jobs", lines);
  const auto background = count_named("background_jobs", lines);
  if (foreground && background) return {*foreground + *background};
  if (foreground || background)
    throw EnvironmentError("it has only one of foreground_jobs and background_jobs");
  return {};
}

/// A sum without buckets is some other line of the same name, and is ignored.
std::optional<LatencyHistogram> histogram_in_text(std::string_view text) {
  const bool has_responses = text.find("response_seconds_bucket") != std::string_view::npos;
  const bool has_waits = text.find("wait_seconds_bucket") != std::string_view::npos;
  if (!has_responses && !has_waits) return std::nullopt;
  return MetricsPage(text).histogram({.metric = has_responses ? "response_seconds" : "wait_seconds",
                                      .includes_service = has_responses});
}

}  // namespace

QueueReading parse_queue_text(std::string_view text) {
  constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
  if (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
  if (text.find('\0') != std::string_view::npos)
    throw EnvironmentError("it holds NUL bytes, as UTF-16 does; write it as UTF-8");
  std::vector<std::string_view> lines = split(text, '\n');
  for (std::string_view& line : lines) line = trim(line.substr(0, line.find('#')));
  std::erase(lines, "");
  const JobGauges gauges = gauges_in_lines(lines);
  const JobTotals totals{count_named("arrivals", lines), count_named("completions", lines),
                         count_named("refusals", lines), histogram_in_text(text)};
  if (!gauges.any() && !totals.latency) {
    throw EnvironmentError("it holds neither one finite number nor a line such as 'jobs 3'");
  }
  return {gauges, {{"", totals}}};
}

}  // namespace qscale
