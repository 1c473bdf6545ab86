#pragma once

#include <string>

#include "daemon/config/section.hpp"
#include "policies/pool/pool_settings.hpp"

namespace qscale {

/// One [[pool]] section.
struct PoolConfig {
  std::string name = "pool";
  PoolSettings settings;
  int initial = 1;  ///< The size at which a replay begins.
};

PoolConfig read_pool_config(const Section& section);

}  // namespace qscale
