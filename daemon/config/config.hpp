#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/config/daemon_config.hpp"
#include "daemon/config/frequency_config.hpp"
#include "daemon/config/pool_config.hpp"

namespace qscale {

struct Config {
  DaemonConfig daemon;
  std::vector<FrequencyConfig> frequency;
  std::vector<PoolConfig> pools;
};

/// Throws InputError at the first fault. A file without controllers observes all CPUs.
Config parse_config(std::string_view text, const std::string& file);

/// Without a path: a dry run on all CPUs that needs no root, no state directory and no bus.
Config load_config(const std::optional<std::string>& path);

}  // namespace qscale
