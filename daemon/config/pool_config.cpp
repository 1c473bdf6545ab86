#include "daemon/config/pool_config.hpp"

#include "analysis/support/input_error.hpp"
#include "daemon/config/keys/controller_name.hpp"
#include "daemon/config/pool_settings_config.hpp"

namespace qscale {
namespace {

QueueConfig read_pool_queue(const Section& section, const PoolConfig& pool) {
  QueueUser user{pool.settings.period, pool.name, pool.settings.min};
  // A replay needs no [pool.servers], and reads no server's page.
  if (!pool.servers) user.placeholders.emplace();
  if (pool.servers && pool.servers->named() != nullptr)
    user.placeholders = pool.servers->named()->placeholders;
  const auto* const pods =
      pool.servers ? std::get_if<KubernetesServers>(&pool.servers->details) : nullptr;
  user.is_deployment = pods != nullptr && pods->kind == "Deployment";
  QueueConfig queue = read_queue_config(section, user);
  // The pages' addresses are in [pool.servers].
  if (queue.reads_each_server() && pool.servers) queue.fingerprint += pool.servers->fingerprint;
  return queue;
}

std::optional<CapacityCurve> read_capacity_curve(const Section& section, int slots) {
  const auto points = section.matrix("capacity_curve");
  if (!points) return std::nullopt;
  if (slots == 1) {
    section.refuse("capacity_curve",
                   "is for servers that run several jobs at once; give their limit as slots");
  }
  try {
    return CapacityCurve(*points);
  } catch (const InputError& error) {
    section.refuse("capacity_curve", error.what());
  }
}

}  // namespace

void PoolConfig::require_live_sections() const {
  if (!servers)
    throw InputError("{}: is missing; add [pool.servers], which only a replay can do without",
                     where_servers);
  if (!queue && !servers->brings_queue) {
    throw InputError("{}: is missing; add [pool.queue], which only a replay can do without",
                     where_queue);
  }
}

PoolConfig read_pool_config(const Section& section) {
  std::vector<std::string> keys = pool_settings_keys();
  keys.insert(keys.begin(), {"name", "initial", "queue", "servers", "schedule", "time_zone",
                             "longest_job", "capacity_curve"});
  section.allow_only(keys);

  PoolConfig config;
  config.name = read_controller_name(section).value_or(config.name);
  config.where_queue = section.where("queue");
  config.where_servers = section.where("servers");
  if (const auto servers = section.table("servers")) config.servers = read_servers_config(*servers);
  const auto count = config.servers ? config.servers->server_count : std::nullopt;
  config.settings = read_pool_settings(section, count);
  if (count && config.settings.max > *count) {
    section.refuse("max", fmt::format("is {}, but [pool.servers] names only {}; lower it",
                                      config.settings.max, *count));
  }
  if (config.servers) fit_pool_to_servers(*config.servers, section, config.settings);
  check_policy_fits(section, config.settings);
  const auto zone = read_time_zone(section);
  for (const Section& event : section.tables("schedule")) {
    config.schedule.push_back(
        read_scheduled_event(event, zone.value_or(config.time_zone), config.settings.max));
  }
  if (zone || !config.schedule.empty())
    config.time_zone = zone ? *zone : config.schedule.front().time_zone;
  if (const auto queue = section.table("queue")) config.queue = read_pool_queue(*queue, config);
  config.settings.longest_job =
      section.duration("longest_job", Seconds(0.01), Seconds(365 * 86400));
  config.initial = section.integer("initial", 0, config.settings.max).value_or(config.settings.min);
  config.capacity_curve = read_capacity_curve(section, config.settings.slots);
  return config;
}

}  // namespace qscale
