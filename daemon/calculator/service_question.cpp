#include "daemon/calculator/service_question.hpp"

#include "analysis/numerics/checks.hpp"
#include "analysis/planning/service_provisioning.hpp"
#include "analysis/support/input_error.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {
namespace {

std::string time_in_words(double seconds) { return format_duration(Seconds(seconds)); }

CapacityCurve curve_input(const ModelInputs& inputs) {
  if (inputs.integer("slots") == 1) {
    throw InputError(
        "capacity_curve is for servers that run several jobs at once; give their limit as slots");
  }
  try {
    return CapacityCurve(inputs.matrix("capacity_curve"));
  } catch (const InputError& error) {
    throw InputError("capacity_curve: {}", error.what());
  }
}

ServiceGoal service_goal(const ModelInputs& inputs) {
  if (inputs.number("setup_time") > 0) {
    throw InputError(
        "setup_time is for servers of one slot that go off whenever idle, under a mean wait; "
        "leave it out for servers that stay on, or use 'qscale replay' for a pool that is resized");
  }
  const bool is_response = inputs.has("target_response");
  ServiceGoal goal{inputs.number("job_time"), inputs.number("service_variability"),
                   inputs.integer("slots"),
                   inputs.number(is_response ? "target_response" : "target_wait"), is_response};
  if (inputs.has("capacity_curve")) goal.curve = curve_input(inputs);
  if (!inputs.has("percentile")) return goal;
  const double percentile = inputs.number("percentile");
  if (percentile < 50 || percentile >= 100) {
    throw InputError(
        "percentile is {}, but must be from 50 to below 100: the percentage of jobs that are on "
        "time, such as 99",
        percentile);
  }
  goal.late_share = 1 - percentile / 100;
  return goal;
}

/// What follows the answer where there is a curve.
std::string slowing_in_words(const ServiceGoal& goal, const ServiceOutcome& outcome) {
  if (!goal.curve) return "";
  return fmt::format("\nA job runs for {} on average, against {} alone.{}",
                     time_in_words(outcome.mean_service), time_in_words(goal.job_time),
                     outcome.servers > 1
                         ? "\nCaution: this takes the jobs to be spread evenly, which is hopeful "
                           "near full load; check the size with 'qscale replay'."
                         : "");
}

[[noreturn]] void explain_miss(const ServiceGoal& goal) {
  const double late = late_by_service(goal);
  if (goal.late_share && late >= *goal.late_share) {
    throw InputError(
        "no number of servers can meet the goal: {:.3g}% of the jobs take longer than {} without "
        "any wait; "
        "raise target_response, or lower service_variability (now {}) if the jobs vary less",
        100 * late, time_in_words(goal.target), goal.variability);
  }
  if (!goal.late_share && goal.includes_service && goal.job_time >= goal.target) {
    throw InputError(
        "no number of servers can meet the goal: a job takes {} without any wait; raise "
        "target_response",
        time_in_words(goal.job_time));
  }
  throw InputError(
      "no pool of up to a million slots meets the goal; check the units of the load and the "
      "target");
}

}  // namespace

std::vector<InputUse> service_inputs() {
  return {{"target_response", ""},
          {"percentile", ""},
          {"slots", "1"},
          {"service_variability", "1"},
          {"capacity_curve", ""}};
}

bool asks_about_service(const ModelInputs& inputs) {
  return inputs.has("target_response") || inputs.has("percentile") ||
         inputs.has("capacity_curve") || inputs.integer("slots") != 1 ||
         inputs.number("service_variability") != 1;
}

Outputs service_answer(const ModelInputs& inputs) {
  const ServiceGoal goal = service_goal(inputs);
  const bool has_rate = inputs.has("arrival_rate");
  const char* const load_key = has_rate ? "arrival_rate" : "utilization";
  const double load = inputs.number(load_key);
  require_positive(load, load_key);
  if (!has_rate && load >= 1) throw InputError("utilization must be below 1");
  const auto found = provision_service(goal, has_rate ? load : 0, has_rate ? 0 : load);
  if (!found) explain_miss(goal);

  const double response = found->mean_wait + found->mean_service;
  const std::string outcome =
      goal.late_share
          ? fmt::format("{:.3g}% of the jobs {} longer than {}", 100 * found->late_share,
                        goal.includes_service ? "take" : "wait", time_in_words(goal.target))
          : fmt::format("the mean {} is {}", goal.includes_service ? "response" : "wait",
                        time_in_words(goal.includes_service ? response : found->mean_wait));
  return {
      {"answer", fmt::format("Use {} server{}{}, always on: at {:.0f}% utilization {}.{}",
                             found->servers, found->servers == 1 ? "" : "s",
                             goal.slots == 1 ? "" : fmt::format(" of {} slots", goal.slots),
                             100 * found->utilization, outcome, slowing_in_words(goal, *found))},
      {"servers", found->servers},
      {"arrival_rate", found->arrival_rate},
      {"utilization", found->utilization},
      {"mean_wait_time", found->mean_wait},
      {"mean_response_time", response},
      {"late_ratio", found->late_share},
      {"method", goal.variability == 1 && !goal.curve ? "exact" : "approximation"}};
}

}  // namespace qscale
