#pragma once

#include "daemon/traces/trace_draft.hpp"

namespace qscale {

/// Replaces the rows of several series, within the range, by those of their sum. Their clocks need
/// not agree: each series is first made into levels that last, and those are added on one grid.
void sum_series(TraceDraft& draft);

}  // namespace qscale
