#pragma once

#include <string>
#include <vector>

#include "daemon/replay/replay_outcome.hpp"
#include "daemon/support/table.hpp"

namespace qscale {

std::string replay_json(const ReplayOutcome& outcome);
std::string replay_text(const ReplayOutcome& outcome);

// The parts of the text that the report shows too.

std::string replay_heading(const ReplayOutcome& outcome);
/// The first row is the header. The predictions of qscale follow it in a row of their own.
std::vector<TableRow> result_rows(const ReplayOutcome& outcome, bool with_intervals);
/// Sentences about the decisions, and about how they agree with a recording.
std::vector<std::string> decision_sentences(const ReplayOutcome& outcome);

}  // namespace qscale
