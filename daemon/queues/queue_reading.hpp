#pragma once

#include <exception>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "analysis/support/units.hpp"
#include "daemon/queues/pool_member.hpp"
#include "policies/pool/latency_histogram.hpp"

namespace qscale {

/// Beyond this a gauge is an error code, such as an unsigned -1.
inline constexpr double most_believable_jobs = 1e9;

/// Those jobs that a source counts: `jobs`, or one or both of its parts, or none.
struct JobGauges {
  std::optional<double> jobs;  ///< Waiting or in service.
  std::optional<double> waiting;
  std::optional<double> running;

  std::optional<double> all() const { return waiting && running ? *waiting + *running : jobs; }
  bool any() const { return jobs || waiting || running; }
  /// Throws EnvironmentError if only some jobs are counted.
  double require_all() const;
};

/// Totals so far. Refused jobs are among the arrivals, and not among the completions.
struct JobTotals {
  std::optional<double> arrivals;
  std::optional<double> completions;
  std::optional<double> refusals;
  std::optional<LatencyHistogram> latency;
};

/// The totals of one server or process as it counts them, so they may start again from zero.
struct CountingPart {
  std::string name;
  std::optional<JobTotals> totals;  ///< Nothing if it did not answer.
  bool takes_work = true;           ///< So it is about as busy as the others that do.
};

struct QueueReading {
  JobGauges gauges;
  std::vector<CountingPart> parts;
  Seconds age{};  ///< How long ago it was true, where the source can tell.
  /// Further age that lies in the source's nature, and so does not make a reading stale.
  Seconds lag{};
  /// If the source is set up to tell them; then empty while it cannot.
  std::optional<JobsByServer> jobs_by_server;
  /// Why a total that is configured is missing, by its key.
  std::map<std::string, std::string> lacks;
  /// What else is amiss, though the reading serves, by topic.
  std::map<std::string, std::string> remarks;

  /// Reads the total with that key. If that throws, the reading goes without it.
  template <typename Read>
  void attempt(const std::string& key, const Read& read) {
    try {
      read();
    } catch (const std::exception& error) {
      lacks[key] = error.what();
    }
  }
  /// The remarks, and one for each total that is missing.
  std::map<std::string, std::string> all_remarks() const;
  /// Summed over the parts. Nothing if none has one.
  std::optional<LatencyHistogram> histogram() const;

  /// Throws EnvironmentError if a gauge is out of range, or the reading older than `max_age`.
  void check_range_and_age(Seconds max_age) const;
  /// Also if it has neither a gauge nor a histogram.
  void check(Seconds max_age) const;
};

}  // namespace qscale
