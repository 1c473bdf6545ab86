#pragma once

#include "analysis/models/srpt_tally.hpp"

namespace qscale {

/// The exact weights of the paper's chain, for two speeds or more.
SrptTally tally_srpt_chain(const SrptLoad& load);

}  // namespace qscale
