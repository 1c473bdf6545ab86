#include "daemon/replay/replay_output.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "daemon/support/quantities.hpp"
#include "daemon/support/table.hpp"

namespace qscale {
namespace {

using Json = nlohmann::ordered_json;

Json result_json(const ReplayResult& result) {
  Json json{{"policy", result.policy},
            {"jobs", result.jobs},
            {"mean_jobs", result.mean_jobs},
            {"mean_wait_seconds", result.mean_wait_seconds},
            {"mean_response_seconds", result.mean_response_seconds},
            {"p99_response_seconds", result.p99_response_seconds},
            {"mean_watts", result.mean_watts},
            {"mean_servers", result.mean_servers},
            {"switches", result.switches}};
  if (result.predicted_servers) json["predicted_mean_servers"] = *result.predicted_servers;
  if (!result.predicted) return json;
  for (const MeasureField& field : measure_fields) {
    const std::string name = field.member == &Measures::power_watts ? "watts" : field.name;
    if (const auto& value = *result.predicted.*field.member)
      json["predicted_mean_" + name] = *value;
  }
  return json;
}

std::string duration_cell(double seconds) { return format_duration(Seconds(seconds)); }

std::vector<TableRow> frequency_rows(const ReplayOutcome& outcome) {
  std::vector<TableRow> rows{
      {"policy", "mean response", "p99 response", "mean wait", "modelled power", "switches"}};
  for (const ReplayResult& result : outcome.results) {
    rows.push_back({result.policy, duration_cell(result.mean_response_seconds),
                    duration_cell(result.p99_response_seconds),
                    duration_cell(result.mean_wait_seconds),
                    fmt::format("{:.2f} W", result.mean_watts), std::to_string(result.switches)});
    const Measures predicted = result.predicted.value_or(Measures{});
    if (predicted.response_seconds && predicted.power_watts) {
      rows.push_back({"  predicted", duration_cell(*predicted.response_seconds), "", "",
                      fmt::format("{:.2f} W", *predicted.power_watts)});
    }
  }
  return rows;
}

std::vector<TableRow> pool_rows(const ReplayOutcome& outcome) {
  std::vector<TableRow> rows{{"policy", "mean wait", "mean servers", "modelled power",
                              "mean response", "p99 response", "switches"}};
  for (const ReplayResult& result : outcome.results) {
    rows.push_back({result.policy, duration_cell(result.mean_wait_seconds),
                    fmt::format("{:.2f}", result.mean_servers),
                    fmt::format("{:.0f} W", result.mean_watts),
                    duration_cell(result.mean_response_seconds),
                    duration_cell(result.p99_response_seconds), std::to_string(result.switches)});
    const Measures predicted = result.predicted.value_or(Measures{});
    if (result.predicted_servers && predicted.power_watts) {
      rows.push_back({"  predicted",
                      predicted.wait_seconds ? duration_cell(*predicted.wait_seconds) : "",
                      fmt::format("{:.2f}", *result.predicted_servers),
                      fmt::format("{:.0f} W", *predicted.power_watts)});
    }
  }
  return rows;
}

}  // namespace

std::string replay_json(const ReplayOutcome& outcome) {
  const TraceSummary& trace = outcome.trace;
  Json json{{"trace",
             {{"format", trace.format},
              {"kind", trace.kind},
              {"rows", trace.rows},
              {"skipped_rows", trace.skipped_rows},
              {"duration_seconds", trace.duration_seconds}}},
            {"system", outcome.system},
            {"results", Json::array()},
            {"notes", outcome.notes}};
  for (const ReplayResult& result : outcome.results) json["results"].push_back(result_json(result));
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string replay_text(const ReplayOutcome& outcome) {
  const auto rows = outcome.pool ? pool_rows(outcome) : frequency_rows(outcome);
  std::string text = fmt::format("{} jobs over {}, on {}\n\n{}\n", outcome.trace.rows,
                                 duration_cell(outcome.trace.duration_seconds), outcome.system,
                                 format_table(rows));
  for (const std::string& note : outcome.notes) text += note + '\n';
  return text;
}

}  // namespace qscale
