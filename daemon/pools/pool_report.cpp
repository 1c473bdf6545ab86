#include "daemon/pools/pool_report.hpp"

#include <algorithm>

#include <fmt/core.h>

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
}

Metrics pool_metrics(const PoolReport& report) {
  Metrics metrics;
  metrics.add("min_servers", "The pool's least size.", report.settings.min);
  metrics.add("max_servers", "The pool's greatest size.", report.settings.max);
  if (const auto& target = report.settings.goal.target_wait) {
    metrics.add("target_wait_seconds", "The mean wait to keep within.", target->count());
  }
  metrics.add("queue_jobs", "Jobs waiting or in service, as the source last reported.",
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
  if (!report.decision) return status;

  const PoolDecision& decision = *report.decision;
  status.plan = fmt::format("{} of {} to {} servers, for {}", decision.servers, report.settings.min,
                            report.settings.max, describe_goal(report.settings.goal));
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
