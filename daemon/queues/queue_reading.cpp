#include "daemon/queues/queue_reading.hpp"

#include "daemon/queues/histogram_sum.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {

double JobGauges::require_all() const {
  if (const auto sum = all()) return *sum;
  throw EnvironmentError(
      "all jobs are needed here: give jobs, or both waiting_jobs and running_jobs");
}

std::map<std::string, std::string> QueueReading::all_remarks() const {
  auto all = remarks;
  for (const auto& [key, cause] : lacks) all[key] = fmt::format("going without {}: {}", key, cause);
  return all;
}

std::optional<LatencyHistogram> QueueReading::histogram() const {
  std::optional<LatencyHistogram> sum;
  for (const CountingPart& part : parts) {
    if (part.totals && part.totals->latency)
      add_histogram(sum ? *sum : sum.emplace(), *part.totals->latency);
  }
  return sum;
}

void QueueReading::check_range_and_age(Seconds max_age) const {
  for (const auto& gauge : {gauges.jobs, gauges.waiting, gauges.running}) {
    if (gauge && !(*gauge >= 0 && *gauge <= most_believable_jobs)) {
      throw EnvironmentError("the number of jobs is not between 0 and a billion");
    }
  }
  if (!(age <= max_age)) {
    throw EnvironmentError("it is {} old, and max_age is {}", format_duration(age),
                           format_duration(max_age));
  }
  if (age < -max_age) throw EnvironmentError("it is dated in the future; check the clocks");
}

void QueueReading::check(Seconds max_age) const {
  check_range_and_age(max_age);
  if (gauges.any() || histogram()) return;
  for (const auto& [key, cause] : lacks) {
    if (key.ends_with("_histogram")) throw EnvironmentError("{}: {}", key, cause);
  }
  throw EnvironmentError("it has neither a number of jobs nor a histogram");
}

}  // namespace qscale
