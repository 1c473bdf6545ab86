#include "daemon/config/config.hpp"

#include <algorithm>
#include <set>

#include "analysis/support/input_error.hpp"
#include "daemon/config/servers/shared_servers.hpp"
#include "daemon/support/files.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

void claim_name(std::set<std::string>& names, const std::string& name, const Section& section) {
  if (!names.insert(name).second) {
    section.refuse("name", quoted(name) + " is used twice; give each controller its own name");
  }
}

bool share_a_cpu(const FrequencyConfig& one, const FrequencyConfig& other) {
  return !one.cpus || !other.cpus ||
         std::ranges::find_first_of(*one.cpus, *other.cpus) != one.cpus->end();
}

/// Of the last pool and an earlier one.
void refuse_shared_servers(const std::vector<PoolConfig>& pools, const Section& section) {
  const PoolConfig& added = pools.back();
  for (const PoolConfig& earlier : pools) {
    if (&earlier == &added || !earlier.servers || !added.servers) continue;
    const auto shared =
        find_shared_servers({earlier.name, *earlier.servers}, {added.name, *added.servers});
    if (!shared) continue;
    section.refuse("servers",
                   fmt::format("names {}, as the pool {} does; give each server to one pool",
                               *shared, quoted(earlier.name)));
  }
}

}  // namespace

Config parse_config(std::string_view text, const std::string& file) {
  const ConfigNode document = parse_toml(text, file);
  const Section root(document, "");
  for (const std::string& key : daemon_keys()) {
    if (root.has(key)) root.refuse(key, "belongs in a section; put the line [daemon] above it");
  }
  root.allow_only({"daemon", "frequency", "pool"});

  Config config;
  const auto daemon = root.table("daemon");
  if (daemon) config.daemon = read_daemon_config(*daemon);

  std::set<std::string> names;
  for (const Section& section : root.tables("frequency")) {
    FrequencyConfig added = read_frequency_config(section);
    claim_name(names, added.name, section);
    for (const FrequencyConfig& earlier : config.frequency) {
      if (!share_a_cpu(earlier, added)) continue;
      section.refuse(
          "cpus", fmt::format("overlaps controller {}; give each CPU to one controller{}",
                              quoted(earlier.name),
                              earlier.cpus && added.cpus ? "" : ", by a list in place of \"all\""));
    }
    config.frequency.push_back(std::move(added));
  }
  for (const Section& section : root.tables("pool")) {
    config.pools.push_back(read_pool_config(section));
    claim_name(names, config.pools.back().name, section);
    refuse_shared_servers(config.pools, section);
    config.pools.back().learnt_file = learnt_file_of(config.pools.back().name, config.daemon);
  }

  if (names.empty()) {
    if (daemon && !config.daemon.dry_run) {
      daemon->refuse("dry_run",
                     "is false, but nothing is named to control; add a [[frequency]] or [[pool]]");
    }
    config.frequency.emplace_back();
  }
  return config;
}

Config load_config(const std::optional<std::string>& path) {
  if (path) return parse_config(read_user_text(*path), *path);
  return {.daemon = {.dbus = "off"}, .frequency = {FrequencyConfig{}}};
}

}  // namespace qscale
