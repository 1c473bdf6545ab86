#include "daemon/step/step_reply.hpp"

#include <cmath>
#include <iterator>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "daemon/pools/decision_words.hpp"

// A simulator asks for millions of replies, so they are written as text, without a JSON tree.

namespace qscale {
namespace {

/// Estimates are given to a thousandth, as further digits are noise.
constexpr double estimate_scale = 1000;

/// What comes next in the object or list that `reply` ends in.
std::string& next_entry(std::string& reply) {
  if (!reply.ends_with('{') && !reply.ends_with('[')) reply += ',';
  return reply;
}

std::string& next_key(std::string& reply, std::string_view key) {
  return next_entry(reply).append("\"").append(key).append("\":");
}

std::string json_string(std::string_view text) { return nlohmann::json(text).dump(); }

void add_estimate(std::string& reply, std::string_view key, std::optional<double> value) {
  if (!value) return;
  // Adding 0 turns -0 into 0.
  const double rounded = std::round(*value * estimate_scale) / estimate_scale + 0.0;
  if (std::isfinite(rounded))
    fmt::format_to(std::back_inserter(next_key(reply, key)), "{}", rounded);
}

void add_terms(std::string& reply, const SizeTerms& terms) {
  next_key(reply, "terms") += '{';
  add_estimate(reply, "demand", terms.demand);
  add_estimate(reply, "margin", terms.margin);
  add_estimate(reply, "backlog", terms.backlog);
  add_estimate(reply, "feedback", terms.feedback);
  next_key(reply, "rule") += json_string(terms.rule);
  add_estimate(reply, "budget", terms.budget);
  reply += '}';
}

void add_notes(std::string& reply, const std::vector<PoolFinding>& findings) {
  if (findings.empty()) return;
  next_key(reply, "notes") += '[';
  for (const PoolFinding& finding : findings) next_entry(reply) += json_string(finding.text);
  reply += ']';
}

}  // namespace

std::string step_reply(const PoolSettings& settings, const PoolDecision& decision) {
  std::string reply = fmt::format(
      R"({{"servers":{},"reason":{},"failsafe":{},"limit":"{}","wanted_servers":{})",
      decision.servers, json_string(decision.reason), decision.failsafe,
      size_limit_names.at(static_cast<std::size_t>(decision.limit)), decision.wanted_servers);
  if (decision.terms) add_terms(reply, *decision.terms);
  add_estimate(reply, "load", decision.load);
  add_estimate(reply, "forecast_load", decision.forecast_load);
  add_estimate(reply, "goal_ratio", decision.goal_ratio);
  add_notes(reply, list_findings(settings, decision));
  reply += "}\n";
  return reply;
}

}  // namespace qscale
