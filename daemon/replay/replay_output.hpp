#pragma once

#include <string>
#include <vector>

#include "daemon/replay/policy_replay.hpp"
#include "daemon/traces/job_source.hpp"

namespace qscale {

struct ReplayOutcome {
  TraceSummary trace;
  std::string system;  ///< What was simulated, in words.
  std::vector<ReplayResult> results;
  /// What a reader must know before trusting the figures.
  std::vector<std::string> notes;
  bool pool = false;  ///< Otherwise CPUs under a frequency controller.
};

std::string replay_json(const ReplayOutcome& outcome);
std::string replay_text(const ReplayOutcome& outcome);

}  // namespace qscale
