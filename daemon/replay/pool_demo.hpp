#pragma once

#include <memory>

#include "daemon/traces/job_source.hpp"

namespace qscale {

/// The demo's swell, stretched to four hours and to 60% of `servers` at its peak.
std::unique_ptr<JobSource> open_pool_demo(int servers);

}  // namespace qscale
