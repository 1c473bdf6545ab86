#include <algorithm>

#include <fmt/format.h>

#include "daemon/replay/replay_output.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

std::string duration_cell(double seconds) { return format_duration(Seconds(seconds)); }

/// Follows a mean. It is relative, which needs no unit.
std::string margin(double mean, double half_width) {
  if (mean <= 0 || half_width <= 1e-9 * mean) return "";
  const double percent = 100 * half_width / mean;
  return fmt::format(" ±{:.{}f}%", std::max(percent, 0.1), percent < 9.95 ? 1 : 0);
}

void add_frequency_rows(const ReplayResult& result, const ReplayIntervals& half,
                        std::vector<TableRow>& rows) {
  const double response = result.mean_response_seconds;
  rows.push_back(
      {result.policy, duration_cell(response) + margin(response, half.response_seconds),
       duration_cell(result.p99_response_seconds), duration_cell(result.mean_wait_seconds),
       fmt::format("{:.2f} W", result.mean_watts) + margin(result.mean_watts, half.watts),
       std::to_string(result.switches)});
  const Measures predicted = result.predicted.value_or(Measures{});
  if (predicted.response_seconds && predicted.power_watts) {
    rows.push_back({"  predicted", duration_cell(*predicted.response_seconds), "", "",
                    fmt::format("{:.2f} W", *predicted.power_watts)});
  }
}

void add_pool_rows(const ReplayResult& result, const ReplayIntervals& half,
                   std::vector<TableRow>& rows) {
  const double wait = result.mean_wait_seconds;
  rows.push_back(
      {result.policy, duration_cell(wait) + margin(wait, half.wait_seconds),
       fmt::format("{:.2f}", result.mean_servers) + margin(result.mean_servers, half.level),
       fmt::format("{:.0f} W", result.mean_watts), duration_cell(result.mean_response_seconds),
       duration_cell(result.p99_response_seconds), std::to_string(result.switches),
       fmt::format("{:.1f}", result.starts_per_server_day)});
  const std::size_t goal_column = rows.back().size();
  if (result.late_ratio) rows.back().push_back(fmt::format("{:.2f}%", 100 * *result.late_ratio));
  if (result.goal_ratio) rows.back().push_back(fmt::format("{:.2f}", *result.goal_ratio));
  const Measures predicted = result.predicted.value_or(Measures{});
  if (result.predicted_servers && predicted.power_watts) {
    rows.push_back({"  predicted",
                    predicted.wait_seconds ? duration_cell(*predicted.wait_seconds) : "",
                    fmt::format("{:.2f}", *result.predicted_servers),
                    fmt::format("{:.0f} W", *predicted.power_watts)});
    if (!predicted.late_ratio) return;
    rows.back().resize(goal_column);
    rows.back().push_back(fmt::format("{:.2f}%", 100 * *predicted.late_ratio));
  }
}

std::string agreement_sentence(const Agreement& agreement) {
  const std::string text =
      fmt::format("Controller {}: {} of {} replayed decisions agree with the live run",
                  quoted(agreement.controller), agreement.agreeing, agreement.decisions);
  if (!agreement.first_difference) return text + ".";
  return fmt::format("{}; the first that differs comes after {}.", text,
                     format_duration(*agreement.first_difference));
}

std::string level_sentence(const Decisions& decisions, bool pool) {
  const auto& levels = decisions.seconds_by_level;
  const auto name = [&](double level) {
    return pool ? fmt::format("{:.4g} servers", level) : fmt::format("{:.3g} GHz", level / 1e9);
  };
  if (levels.size() == 1) {
    return fmt::format("On these readings qscale chooses {} throughout.",
                       name(levels.begin()->first));
  }
  return fmt::format(
      "On these readings qscale chooses from {} to {}, {} on average, and switches {} time{}.",
      name(levels.begin()->first), name(levels.rbegin()->first),
      name(decisions.totals.level.mean().value_or(0)), decisions.switches,
      decisions.switches == 1 ? "" : "s");
}

}  // namespace

std::string replay_heading(const ReplayOutcome& outcome) {
  return fmt::format("{} {} over {}, on {}", outcome.trace.rows, outcome.trace.kind,
                     duration_cell(outcome.trace.duration_seconds), outcome.system);
}

std::vector<TableRow> result_rows(const ReplayOutcome& outcome, bool with_intervals) {
  std::vector<TableRow> rows{
      outcome.pool ? TableRow{"policy", "mean wait", "mean servers", "modelled power",
                              "mean response", "p99 response", "switches", "starts/server/day"}
                   : TableRow{"policy", "mean response", "p99 response", "mean wait",
                              "modelled power", "switches"}};
  if (outcome.goal_measure == &Measures::late_ratio) rows.front().emplace_back("late");
  if (outcome.pool && outcome.goal_limit) rows.front().emplace_back("goal ratio");
  for (const ReplayResult& result : outcome.results) {
    const auto half =
        with_intervals && result.half_widths ? *result.half_widths : ReplayIntervals{};
    (outcome.pool ? add_pool_rows : add_frequency_rows)(result, half, rows);
  }
  return rows;
}

std::vector<std::string> decision_sentences(const ReplayOutcome& outcome) {
  std::vector<std::string> sentences(outcome.agreements.size());
  std::ranges::transform(outcome.agreements, sentences.begin(), agreement_sentence);
  if (!outcome.decisions || outcome.decisions->seconds_by_level.empty()) return sentences;
  sentences.push_back(level_sentence(*outcome.decisions, outcome.pool));
  const auto predicted = outcome.decisions->totals.predicted.means().jobs;
  const auto observed = outcome.decisions->totals.observed.means().jobs;
  if (predicted && observed) {
    sentences.push_back(
        fmt::format("Mean jobs: predicted {:.3g}, observed {:.3g}.", *predicted, *observed));
  }
  return sentences;
}

std::string replay_text(const ReplayOutcome& outcome) {
  std::string text = replay_heading(outcome) + "\n\n";
  if (outcome.decisions) {
    text += join(decision_sentences(outcome), "\n") + "\n\nWhat-if, from the inferred load:\n";
  }
  text += format_table(result_rows(outcome, false)) + '\n';
  for (const std::string& note : outcome.notes) text += note + '\n';
  return text;
}

}  // namespace qscale
