#include "daemon/pools/decision_words.hpp"

#include <array>
#include <cmath>

#include <fmt/format.h>

#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

/// Less would be shown as 0.0.
constexpr double least_shown_term = 0.05;

std::string describe_limit(const PoolDecision& decision) {
  // In the order of SizeLimit.
  constexpr std::array<std::string_view, size_limit_names.size()> causes{
      "",
      "min",
      "max",
      "the schedule",
      "the first look at the load",
      "the widest waiting job",
      "full slots that may hide a queue",
      "the most that a server has been seen to finish",
      "jobs that found no server",
      "servers that end with their jobs",
      "a stall",
      "the need to read the queue"};
  if (decision.limit == SizeLimit::none || decision.servers == decision.wanted_servers) return "";
  if (decision.limit == SizeLimit::max && decision.servers > decision.wanted_servers) {
    return fmt::format("raised from {} to max", decision.wanted_servers);
  }
  return fmt::format("{} from {} by {}",
                     decision.servers < decision.wanted_servers ? "capped" : "raised",
                     decision.wanted_servers, causes.at(static_cast<std::size_t>(decision.limit)));
}

std::string describe_slots(const SlotFinding& finding, int slots) {
  // In the order of SlotFinding::Evidence.
  constexpr std::array evidence{"the servers' own counts show", "the running jobs show",
                                "the throughput shows"};
  return fmt::format(
      "slots is {}, but {} that a server runs {}{} job{} at once; {}set slots = {}", slots,
      evidence.at(static_cast<std::size_t>(finding.evidence)),
      finding.likely > slots ? "at least " : "", finding.likely, finding.likely == 1 ? "" : "s",
      finding.evidence == SlotFinding::Evidence::server_counts && finding.likely > slots
          ? "unless some of those only wait there, "
          : "",
      finding.likely);
}

std::string describe_buckets(double bound, Seconds target) {
  const std::string outcome =
      bound > 0 ? fmt::format("qscale keeps {} instead", format_duration(Seconds(bound)))
                : "qscale estimates lateness from the queue instead";
  return fmt::format(
      "the histogram has no bucket that ends at the target of {}, so it cannot tell which jobs are "
      "late; {}. "
      "Add a bucket with le=\"{:g}\", or choose a target that has one",
      format_duration(target), outcome, target.count());
}

std::string describe_service(double service_alone, const PoolSettings& settings,
                             const PoolFindings& findings) {
  const PoolGoal& goal = settings.goal;
  const Seconds limit = findings.histogram_bound > 0.0 ? Seconds(*findings.histogram_bound)
                                                       : goal.target().value_or(Seconds(0));
  const std::string fact =
      goal.percentile
          ? fmt::format("about {:.3g}% of the jobs take longer than {} without any wait",
                        100 * service_alone, format_duration(limit))
          : fmt::format("a job takes {} on average without any wait",
                        format_duration(Seconds(service_alone)));
  return fmt::format(
      "no number of servers can meet the goal: {}. qscale only keeps waits short; raise "
      "target_response, or make the jobs quicker",
      fact);
}

std::string describe_curve(const ServerCurve& curve, Seconds job_time) {
  return fmt::format("a job takes {} with up to {:.0f} on a server on average, and {} with {:.0f}",
                     format_duration(job_time), curve.knee,
                     format_duration(job_time * curve.slowdown(std::round(curve.slots))),
                     std::round(curve.slots));
}

std::string_view describe_stall(Stall::Cause cause) {
  switch (cause) {
    case Stall::Cause::jobs_untaken:
      return "jobs wait while servers stay idle, so the pool follows only the jobs that run; look "
             "for jobs that no worker can take, or for hung workers";
    case Stall::Cause::jobs_unfinished:
      return "jobs keep coming and none ends, also on new servers, so the pool has stopped "
             "growing; look for a stalled service behind it, or set longest_job if they are just "
             "long";
    case Stall::Cause::completions_flat:
      return "twice the servers finish no more jobs, so the pool has stopped growing; look for a "
             "bottleneck behind it, such as a database";
    case Stall::Cause::completions_fall:
      break;
  }
  return "more servers finish fewer jobs, so the pool has stepped back to the size that finished "
         "most; look for something overloaded that they share, such as a database";
}

std::string describe_inference(const PoolReading& reading) {
  switch (reading.counted) {
    case JobsCounted::all:
      return "";
    case JobsCounted::waiting:
      return reading.measured.jobs ? "the source counts waiting jobs, and the servers' own counts "
                                     "give the running ones"
                                   : "the source counts only waiting jobs, so the running ones are "
                                     "inferred from how often a queue forms";
    case JobsCounted::running:
      return "the source counts only running jobs, so waiting is inferred from its counters and "
             "from how full the slots are";
    case JobsCounted::none:
      break;
  }
  return "the source has no gauge, so the jobs present are inferred from its histogram, which "
         "leaves out any wait before it starts timing";
}

}  // namespace

std::string describe_terms(const PoolDecision& decision) {
  std::vector<std::string> parts;
  if (const auto& terms = decision.terms) {
    parts.push_back(fmt::format("demand {:.1f} {} margin {:.1f} ({} rule) + backlog {:.1f}",
                                terms->demand, terms->margin < 0 ? '-' : '+',
                                std::abs(terms->margin), terms->rule, terms->backlog));
    if (terms->feedback >= least_shown_term)
      parts.back() += fmt::format(" + feedback {:.1f}", terms->feedback);
    if (terms->budget) parts.push_back(fmt::format("budget {:+.0f}%", 100 * *terms->budget));
  }
  if (std::string limit = describe_limit(decision); !limit.empty())
    parts.push_back(std::move(limit));
  return join(parts, "; ");
}

std::string describe_reading(const PoolReading& reading) {
  const auto count = [](double jobs, const char* what, bool is_measured) {
    const std::string number =
        fmt::format("{:.{}f}", jobs, jobs < 10 && jobs != std::floor(jobs) ? 1 : 0);
    return fmt::format("{} {}{}", number, what, is_measured ? "" : " (inferred)");
  };
  const bool has_gauge = reading.counted != JobsCounted::none;
  return count(reading.waiting_jobs, "waiting", has_gauge && reading.measured.waiting) + ", " +
         count(reading.running_jobs, "running", has_gauge && reading.measured.busy);
}

std::vector<PoolFinding> list_findings(const PoolSettings& settings, const PoolDecision& decision) {
  const PoolFindings& found = decision.findings;
  std::vector<PoolFinding> findings;
  if (found.is_too_small) {
    findings.push_back(
        {"max",
         fmt::format("the pool is at its max of {} and {}; raise max", settings.max,
                     found.is_saturated
                         ? "every slot is busy, so jobs probably wait where the source cannot see"
                         : "cannot meet the goal")});
  }
  if (found.service_alone)
    findings.push_back({"service_time", describe_service(*found.service_alone, settings, found)});
  if (found.slots) findings.push_back({"slots", describe_slots(*found.slots, settings.slots)});
  if (found.omits_running_jobs) {
    findings.push_back({"jobs",
                        "the source gives fewer jobs than the servers run, so it is taken to count "
                        "only waiting ones; give it as waiting_jobs"});
  }
  if (const auto target = settings.goal.target(); target && found.histogram_bound) {
    findings.push_back({"buckets", describe_buckets(*found.histogram_bound, *target)});
  }
  if (found.stall) findings.push_back({"stall", std::string(describe_stall(*found.stall))});
  if (found.keeps_last_server) {
    findings.push_back({"last_server",
                        "the queue can be read only while a server is on, so one is kept; set min "
                        "= 1, or read the load where jobs wait"});
  }
  if (decision.curve && decision.service_seconds) {
    findings.push_back(
        {"capacity", describe_curve(*decision.curve, Seconds(*decision.service_seconds)), false});
  }
  if (decision.reading && decision.reading->counted != JobsCounted::all) {
    findings.push_back({"inferred", describe_inference(*decision.reading), false});
  }
  return findings;
}

}  // namespace qscale
