#include "daemon/config/pool_config.hpp"

#include "daemon/config/controller_name.hpp"
#include "daemon/config/pool_settings_config.hpp"

namespace qscale {

PoolConfig read_pool_config(const Section& section) {
  std::vector<std::string> keys = pool_settings_keys();
  keys.insert(keys.begin(), {"name", "initial"});
  section.allow_only(keys);

  PoolConfig config;
  config.name = read_controller_name(section).value_or(config.name);
  config.settings = read_pool_settings(section);
  config.initial = section.integer("initial", 0, config.settings.max).value_or(config.settings.min);
  return config;
}

}  // namespace qscale
