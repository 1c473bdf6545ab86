#include <nlohmann/json.hpp>

#include "daemon/replay/replay_output.hpp"
#include "daemon/replay/trace_report.hpp"

namespace qscale {
namespace {

using Json = nlohmann::ordered_json;

void add_means(Json& json, const std::string& prefix, const Measures& means) {
  for (const MeasureField& field : measure_fields) {
    const std::string name = field.member == &Measures::power_watts ? "watts" : field.name;
    if (const auto& value = means.*field.member) json[prefix + name] = *value;
  }
}

Json result_json(const ReplayResult& result, bool pool) {
  Json json{{"policy", result.policy},
            {"jobs", result.jobs},
            {"mean_jobs", result.mean_jobs},
            {"mean_wait_seconds", result.mean_wait_seconds},
            {"mean_response_seconds", result.mean_response_seconds},
            {"p99_response_seconds", result.p99_response_seconds},
            {"mean_watts", result.mean_watts},
            {"mean_servers", result.mean_servers},
            {"switches", result.switches}};
  if (pool) json["starts_per_server_day"] = result.starts_per_server_day;
  if (result.goal_ratio) json["goal_ratio"] = *result.goal_ratio;
  if (result.late_ratio) json["late_ratio"] = *result.late_ratio;
  if (result.model_correction_ratio)
    json["model_correction_ratio"] = *result.model_correction_ratio;
  if (result.tuned_as) json["tuned_as"] = *result.tuned_as;
  if (result.policy_changes) json["policy_changes"] = *result.policy_changes;
  if (const auto& half = result.half_widths) {
    json["half_width_mean_wait_seconds"] = half->wait_seconds;
    json["half_width_mean_response_seconds"] = half->response_seconds;
    json["half_width_mean_watts"] = half->watts;
    if (pool) json["half_width_mean_servers"] = half->level;
  }
  if (result.predicted_servers) json["predicted_mean_servers"] = *result.predicted_servers;
  if (result.predicted) add_means(json, "predicted_mean_", *result.predicted);
  return json;
}

Json decisions_json(const Decisions& decisions, bool pool) {
  const std::string unit = pool ? "servers" : "frequency_hertz";
  Json json{{"switches", decisions.switches}};
  if (const auto level = decisions.totals.level.mean()) json["mean_" + unit] = *level;
  add_means(json, "observed_mean_", decisions.totals.observed.means());
  add_means(json, "predicted_mean_", decisions.totals.predicted.means());
  Json& levels = json["levels"] = Json::array();
  for (const auto& [level, seconds] : decisions.seconds_by_level) {
    levels.push_back({{unit, static_cast<std::int64_t>(level)}, {"seconds", seconds}});
  }
  return json;
}

Json agreement_json(const Agreement& agreement) {
  Json json{{"controller", agreement.controller},
            {"decisions", agreement.decisions},
            {"agreeing", agreement.agreeing}};
  if (agreement.first_difference) {
    json["first_difference_seconds"] = agreement.first_difference->count();
  }
  return json;
}

}  // namespace

std::string replay_json(const ReplayOutcome& outcome) {
  Json json{{"trace", trace_json(outcome.trace)},
            {"controller", outcome.controller},
            {"system", outcome.system},
            {"inferred", outcome.decisions.has_value()},
            {"results", Json::array()}};
  for (const ReplayResult& result : outcome.results) {
    json["results"].push_back(result_json(result, outcome.pool));
  }
  if (!outcome.pool) json["power_scope"] = outcome.whole_machine ? "machine" : "cpus";
  if (outcome.decisions) json["decisions"] = decisions_json(*outcome.decisions, outcome.pool);
  for (const Agreement& agreement : outcome.agreements) {
    json["agreement"].push_back(agreement_json(agreement));
  }
  json["notes"] = outcome.notes;
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace qscale
