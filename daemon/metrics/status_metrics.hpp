#pragma once

#include <vector>

#include "daemon/control/controller_status.hpp"
#include "daemon/metrics/metric.hpp"

namespace qscale {

/// The whole metrics page.
Metrics status_metrics(const std::vector<ControllerStatus>& statuses);

}  // namespace qscale
