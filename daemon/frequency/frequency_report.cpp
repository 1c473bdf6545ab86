#include "daemon/frequency/frequency_report.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

using HealthFrequency = std::optional<Kilohertz> PolicyHealth::*;

std::optional<double> mean_hertz(std::span<const PolicyHealth> policies, HealthFrequency member) {
  double sum = 0;
  int count = 0;
  for (const PolicyHealth& policy : policies) {
    if (const auto& frequency = policy.*member) {
      sum += frequency->hertz();
      ++count;
    }
  }
  return count == 0 ? std::nullopt : std::optional(sum / count);
}

std::string hertz_in_words(double hertz) {
  return format_frequency({static_cast<std::uint32_t>(hertz / 1e7 + 0.51) * 10000});
}

std::string level_in_words(const FrequencyReport& report, const FrequencyLayout& layout) {
  if (!report.chosen) return "not chosen yet";
  if (layout.policies.empty()) {
    return fmt::format("would choose {:.0f}% speed", 100 * report.chosen->speed);
  }
  const auto requested = mean_hertz(report.health, &PolicyHealth::requested);
  const auto delivered = mean_hertz(report.health, &PolicyHealth::delivered);
  return (requested ? hertz_in_words(*requested)
                    : "would choose " + hertz_in_words(report.chosen->hertz)) +
         (delivered ? ", runs at " + hertz_in_words(*delivered) : "");
}

std::string lone_servers_in_words(int count) {
  if (count == 0) return "";
  return fmt::format(", and faster where a queue may be hidden in a program ({} CPU{})", count,
                     count == 1 ? "" : "s");
}

std::string choice_in_words(const FrequencyReport& report) {
  if (report.status.mode == Mode::overridden) return "holding the level of a manual override";
  switch (report.reason) {
    case FrequencyReason::starting:
      return "top level until the first plan is made";
    case FrequencyReason::following_plan:
      return fmt::format("following the plan for a load of {:.2f} CPUs{}",
                         report.status.load.value_or(0),
                         lone_servers_in_words(report.lone_servers));
    case FrequencyReason::saturated:
      return "top level where a CPU no longer idles, since its demand is hidden";
    case FrequencyReason::quota:
      return fmt::format("faster than planned, so that {} gets by on its CPU quota",
                         report.quota_cgroup.empty() ? "a cgroup" : quoted(report.quota_cgroup));
    case FrequencyReason::holding:
      return "holding the level, since the queue cannot be read";
    case FrequencyReason::no_reading:
      return "failsafe at the top level, since the queue cannot be read";
    case FrequencyReason::no_plan:
      break;
  }
  return "failsafe at the top level, since " +
         (report.plan.failure.empty() ? "the planner is late" : report.plan.failure);
}

std::string reason_in_words(const FrequencyReport& report) {
  if (report.status.mode == Mode::paused) {
    return std::ranges::any_of(report.health, &PolicyHealth::awaits_restore)
               ? "paused, but not all original settings are back yet; see the log"
               : "paused, with the original settings in force";
  }
  std::string words = choice_in_words(report);
  for (const auto& [status, trouble] :
       {std::pair{PolicyStatus::stood_back, "left to another program"},
        {PolicyStatus::failing, "failing to take the level"}}) {
    const auto count = std::ranges::count(report.health, status, &PolicyHealth::status);
    if (count == 0) continue;
    if (count == std::ssize(report.health))
      return fmt::format("not in control: every policy is {}", trouble);
    words += fmt::format("; {} of {} policies {}", count, report.health.size(), trouble);
  }
  return words;
}

std::string plan_in_words(const FrequencyPlan& plan, const FrequencyLayout& layout) {
  if (!plan.rule) return "none";
  const auto name = [&](std::size_t index) {
    const Level& level = layout.settings.levels[index];
    return layout.policies.empty() ? fmt::format("{:.0f}% speed", 100 * level.speed)
                                   : format_frequency(level.frequency);
  };
  std::vector<std::string> steps;
  if (const auto& ladder = plan.rule->ladder) {
    for (const std::size_t rung : ladder->rungs) steps.push_back(name(rung));
    return fmt::format("{}; up on {:.0f}% of arrivals, down on {:.0f}% of departures",
                       join(steps, ", "), 100 * ladder->up_probability,
                       100 * ladder->down_probability);
  }
  const std::vector<std::size_t>& table = plan.rule->level_by_jobs;
  for (std::size_t jobs = 0; jobs < table.size(); ++jobs) {
    if (jobs > 0 && table[jobs] == table[jobs - 1]) continue;
    steps.push_back(name(table[jobs]) + (jobs == 0 ? "" : fmt::format(" from {} jobs", jobs)));
  }
  if (const double share = plan.rule->faster_share; share > 0) {
    steps.front() +=
        fmt::format(" ({} on {:.0f}% of the CPUs)", name(table.front() + 1), 100 * share);
  }
  return join(steps, ", ");
}

void add_frequencies(Metrics& metrics, std::span<const PolicyHealth> policies,
                     const std::string& prefix, const Labels& labels) {
  metrics.add(prefix + "requested_frequency_hertz", "The frequency that qscale has set.",
              mean_hertz(policies, &PolicyHealth::requested), labels);
  metrics.add(prefix + "delivered_frequency_hertz", "The frequency that the kernel reports.",
              mean_hertz(policies, &PolicyHealth::delivered), labels);
}

void add_policy_metrics(Metrics& metrics, const FrequencyReport& report,
                        const FrequencyLayout& layout, bool per_policy) {
  add_frequencies(metrics, report.health, "", {});
  for (std::size_t domain = 0; per_policy && domain < report.health.size(); ++domain) {
    add_frequencies(metrics, {&report.health[domain], 1}, "policy_",
                    {{"cpus", format_cpu_list(layout.policies[domain].cpus)}});
  }
  for (const PolicyStatus state :
       {PolicyStatus::released, PolicyStatus::active, PolicyStatus::offline, PolicyStatus::failing,
        PolicyStatus::stood_back}) {
    metrics.add("policies", "cpufreq policies by state.",
                std::ranges::count(report.health, state, &PolicyHealth::status),
                {{"state", std::string(status_name(state))}});
  }
  metrics.add(
      "capped_policies", "Policies that a thermal or other limit holds below their level.",
      std::ranges::count_if(report.health, [](auto& policy) { return policy.cap.has_value(); }));
}

void add_plan_metrics(Metrics& metrics, const FrequencyReport& report,
                      const FrequencyLayout& layout) {
  metrics.add("max_slowdown_ratio", "The configured goal.", layout.settings.goal.max_slowdown);
  metrics.add("saturated", "1 while a CPU no longer idles, so that the load is a lower bound.",
              report.reason == FrequencyReason::saturated ? 1 : 0);
  metrics.add("quota_use_ratio",
              "The largest share of its CPU quota that a cgroup uses; 1 if one is throttled.",
              report.quota_use);
  metrics.add("power_covers_machine", "1 if modelled watts are the whole machine's, 0 if CPU-only.",
              layout.settings.floor.base_watts ? 1 : 0);
  if (!report.window || !report.chosen) return;
  metrics.add("chosen_speed_ratio", "The speed that qscale chose, or would have, against the top.",
              report.chosen->speed);
  if (!layout.policies.empty()) {
    metrics.add("chosen_frequency_hertz", "The frequency that qscale chose, or would have.",
                report.chosen->hertz);
  }
  metrics.add("estimated_slowdown_ratio",
              "Response time against top speed in the last minute, inferred from queue and speed.",
              report.window->slowdown);
  metrics.add("allowance_ratio", "The share of the slowdown goal that feedback leaves to the plan.",
              report.window->request.allowance);
  metrics.add("plan_duration_seconds", "The time that the last plan took to make.",
              report.plan_duration.count());
  if (report.plan.rule) {
    metrics.add("planned_slowdown_ratio", "The slowdown that the model expects of the plan.",
                report.plan.slowdown());
  }
}

}  // namespace

ControllerStatus describe(const FrequencyReport& report, const FrequencyLayout& layout,
                          bool per_policy_metrics) {
  ControllerStatus status = report.status;
  status.level = level_in_words(report, layout);
  status.reason = reason_in_words(report);
  status.plan = plan_in_words(report.plan, layout);
  status.failsafe = {{"no_reading", report.reason == FrequencyReason::no_reading},
                     {"no_plan", report.reason == FrequencyReason::no_plan}};
  status.planned_watts = report.plan.planned.power_watts;
  status.full_capacity_watts = report.plan.at_top_speed.power_watts;
  const auto& goal = layout.settings.goal.max_slowdown;
  if (goal && report.window && report.window->slowdown) {
    status.goal_ratio = *report.window->slowdown / *goal;
  }
  for (const PolicyHealth& policy : report.health) {
    status.switches += policy.writes;
    status.errors.actuator += policy.errors;
  }
  add_plan_metrics(status.own_metrics, report, layout);
  add_policy_metrics(status.own_metrics, report, layout, per_policy_metrics);
  return status;
}

}  // namespace qscale
