#include "daemon/pools/pool_report.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "daemon/config/pool_settings_config.hpp"

namespace qscale {
namespace {

std::string describe_servers(const FleetView& servers) {
  if (servers.unknown) return "unknown";
  std::string text = fmt::format("{} on", servers.on);
  for (const auto& [count, state] : {std::pair{servers.setup, "in setup"},
                                     {servers.draining, "draining"},
                                     {servers.failed, "failed"},
                                     {servers.unreachable, "unreachable"}}) {
    if (count > 0) text += fmt::format(", {} {}", count, state);
  }
  return text;
}

std::string describe_reason(const PoolReport& report) {
  const FleetView& servers = report.servers;
  if (servers.unknown) return *servers.unknown;
  if (servers.hindrance) return *servers.hindrance;
  if (report.override_size) return fmt::format("the size is set to {}", *report.override_size);
  if (!report.decision) return "starting";
  const bool is_short =
      report.decision->servers > servers.on + servers.setup + servers.off + servers.draining;
  return std::string(report.decision->reason) + (is_short ? "; no server is left to start" : "");
}

void add_server_counts(Metrics& metrics, const FleetView& servers) {
  for (const auto& [count, state] : {std::pair{servers.off, "off"},
                                     {servers.setup, "setup"},
                                     {servers.on, "on"},
                                     {servers.draining, "draining"},
                                     {servers.failed, "failed"},
                                     {servers.unreachable, "unreachable"}}) {
    metrics.add("servers", "The pool's servers in each state.", count, {{"state", state}});
  }
  metrics.add("observed_servers", "Servers that are powered, whatever their state.",
              powered_servers(servers));
}

void add_decision(Metrics& metrics, const PoolDecision& decision) {
  metrics.add("predicted_servers", "Mean powered servers, as the model predicts for this window.",
              decision.predicted_servers);
  metrics.add("estimated_arrival_rate", "Jobs arriving per second.", decision.arrival_rate);
  metrics.add("estimated_setup_seconds", "The setup time that the policy plans with.",
              decision.setup_time.count());
  metrics.add("estimated_service_seconds", "A job's mean time without any wait.",
              decision.service_seconds);
  metrics.add("estimated_server_capacity", "The jobs at full speed that one full server is worth.",
              decision.server_capacity);
  metrics.add("forecast_load", "The load, in servers, expected one setup time from now.",
              decision.forecast_load);
  metrics.add("model_correction_ratio",
              "The factor by which earlier windows scale the model's queue; at 1 the model fits.",
              decision.model_correction);
  metrics.add("judged_jobs_total",
              "Jobs that the source's histogram has judged against the target, and refused ones.",
              decision.totals.judged);
  metrics.add("late_jobs_total", "Those of them that missed the target or were refused.",
              decision.totals.late);
  metrics.add("refused_jobs_total", "Jobs that were refused.", decision.totals.refused);
}

void add_terms(Metrics& metrics, const PoolDecision& decision) {
  for (std::size_t limit = 1; limit < size_limit_names.size(); ++limit) {
    metrics.add("size_limit", "1 for the limit that overrode the policy's size.",
                limit == static_cast<std::size_t>(decision.limit) ? 1 : 0,
                {{"limit", std::string(size_limit_names[limit])}});
  }
  const auto& terms = decision.terms;
  if (!terms) return;
  for (const auto& [servers, term] : {std::pair{terms->demand, "demand"},
                                      {terms->margin, "margin"},
                                      {terms->backlog, "backlog"},
                                      {terms->feedback, "feedback"}}) {
    metrics.add("size_term_servers", "What the policy's size is made of.", servers,
                {{"term", term}});
  }
  metrics.add("size_rule_info", "The rule that chooses the margin.", 1,
              {{"rule", std::string(terms->rule)}});
  metrics.add("goal_budget_ratio",
              "The budget saved up, against what recent jobs brought; below 0 is a debt.",
              terms->budget);
}

void add_findings(Metrics& metrics, const PoolFindings& findings) {
  for (const auto& [holds, cause] : {std::pair{findings.is_too_small, "max"},
                                     {findings.service_alone.has_value(), "service_time"}}) {
    metrics.add("goal_unreachable", "1 while the goal cannot be met, for this cause.",
                holds ? 1 : 0, {{"cause", cause}});
  }
  metrics.add("saturated", "1 while every slot is busy and the source shows no queue.",
              findings.is_saturated ? 1 : 0);
  if (findings.slots) {
    metrics.add("likely_slots",
                "The jobs that a server runs at once, if measurements contradict slots.",
                findings.slots->likely);
  }
}

void add_stall(Metrics& metrics, std::optional<Stall::Cause> stall) {
  using enum Stall::Cause;
  for (const auto& [cause, name] : {std::pair{jobs_untaken, "jobs_untaken"},
                                    {jobs_unfinished, "jobs_unfinished"},
                                    {completions_flat, "completions_flat"},
                                    {completions_fall, "completions_fall"}}) {
    metrics.add("stalled", "1 while more servers would finish nothing more, for this cause.",
                stall == cause ? 1 : 0, {{"cause", name}});
  }
}

void add_goal(Metrics& metrics, const PoolGoal& goal) {
  const auto seconds = [](std::optional<Seconds> time) {
    return time ? std::optional(time->count()) : std::nullopt;
  };
  metrics.add("target_wait_seconds", "The wait to keep within.", seconds(goal.target_wait));
  metrics.add("target_response_seconds", "The response time to keep within.",
              seconds(goal.target_response));
  metrics.add("allowed_late_ratio",
              "The share of the jobs that a percentile goal allows to be late.", goal.late_share());
}

void explain(const PoolReport& report, const PoolDecision& decision, ControllerStatus& status) {
  status.terms = describe_terms(decision);
  if (decision.reading) status.reading = describe_reading(*decision.reading);
  for (PoolFinding& finding : list_findings(report.settings, decision))
    status.notes.push_back(std::move(finding.text));
  const auto add = [&](const char* key, std::optional<double> value) {
    if (value) status.figures.emplace_back(key, *value);
  };
  add("forecast_load", decision.forecast_load);
  add("arrival_rate", decision.arrival_rate);
  add("service_seconds", decision.service_seconds);
  add("server_capacity", decision.server_capacity);
  add("model_correction_ratio", decision.model_correction);
  if (!decision.terms) return;
  add("demand_servers", decision.terms->demand);
  add("margin_servers", decision.terms->margin);
  add("backlog_servers", decision.terms->backlog);
  add("feedback_servers", decision.terms->feedback);
  add("goal_budget_ratio", decision.terms->budget);
}

Metrics pool_metrics(const PoolReport& report) {
  Metrics metrics;
  metrics.add("min_servers", "The pool's least size.", report.settings.min);
  metrics.add("max_servers", "The pool's greatest size.", report.settings.max);
  metrics.add("slots", "Jobs that a server runs at once, as configured.", report.settings.slots);
  add_goal(metrics, report.settings.goal);
  metrics.add("queue_jobs", "Jobs waiting or in service, as last reported or inferred.",
              report.jobs);
  metrics.add("server_seconds_total", "The integral of qscale_observed_servers.",
              report.server_seconds);
  if (report.last_setup) {
    metrics.add("setup_seconds", "The latest measured time from a server's start to its readiness.",
                report.last_setup->count());
  }
  if (report.servers.unknown) return metrics;
  add_server_counts(metrics, report.servers);
  if (!report.decision) return metrics;
  metrics.add("desired_servers", "Servers that should be on or in setup, also in a dry run.",
              report.override_size.value_or(report.decision->servers));
  add_decision(metrics, *report.decision);
  add_terms(metrics, *report.decision);
  add_findings(metrics, report.decision->findings);
  add_stall(metrics, report.decision->findings.stall);
  return metrics;
}

}  // namespace

int powered_servers(const FleetView& servers) {
  return servers.setup + servers.on + servers.draining + servers.failed_but_powered;
}

ControllerStatus describe(const PoolReport& report) {
  ControllerStatus status = report.status;
  status.kind = "pool";
  status.level = describe_servers(report.servers);
  status.reason = describe_reason(report);
  status.own_metrics = pool_metrics(report);
  status.failsafe = {{"no_reading", report.decision && report.decision->failsafe},
                     {"servers_unreachable", report.servers_are_lost}};
  if (report.jobs) status.reading = fmt::format("{:g} jobs", *report.jobs);
  if (!report.decision) return status;

  const PoolDecision& decision = *report.decision;
  status.plan = fmt::format("{} of {} to {} servers, for {}", decision.servers, report.settings.min,
                            report.settings.max, describe_goal(report.settings.goal));
  explain(report, decision, status);
  status.load = decision.load;
  status.goal_ratio = decision.goal_ratio;
  if (decision.load && report.jobs) {
    const auto watts_of = [&](double powered) {
      const double busy = std::min(*decision.load, powered);
      return report.settings.power.watts(busy, powered - busy, report.settings.max - powered);
    };
    // A pool that should shrink and cannot has saved nothing.
    const int powered = status.mode == Mode::dry_run ? 0 : powered_servers(report.servers);
    status.planned_watts =
        watts_of(std::max(decision.servers, std::min(powered, report.settings.max)));
    status.full_capacity_watts = watts_of(report.settings.max);
  }
  return status;
}

}  // namespace qscale
