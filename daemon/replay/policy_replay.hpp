#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "analysis/simulation/station.hpp"
#include "policies/common/measures.hpp"

namespace qscale {

struct ReplayResult {
  std::string policy;
  std::size_t jobs = 0;
  double mean_jobs = 0;
  double mean_wait_seconds = 0;
  double mean_response_seconds = 0;
  double p99_response_seconds = 0;
  double mean_watts = 0;  ///< From the power model.
  double mean_servers = 0;
  std::size_t switches = 0;
  /// Means of the predictions that qscale made along the way. Peers make none.
  std::optional<Measures> predicted;
  std::optional<double> predicted_servers;  ///< Of a pool.
};

/// One policy on a simulated system. Jobs are pushed in, so one pass over a trace feeds them all.
class PolicyReplay {
 public:
  virtual ~PolicyReplay() = default;

  /// In order of arrival.
  virtual void admit(const Job& job) = 0;
  /// Serves the remaining jobs to their end.
  virtual ReplayResult finish() = 0;
};

}  // namespace qscale
