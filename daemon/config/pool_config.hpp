#pragma once

#include <optional>
#include <string>

#include "analysis/models/capacity_curve.hpp"
#include "daemon/config/keys/section.hpp"
#include "daemon/config/queue_config.hpp"
#include "daemon/config/schedule_config.hpp"
#include "daemon/config/servers/servers_config.hpp"
#include "policies/pool/pool_settings.hpp"

namespace qscale {

/// One [[pool]] section.
struct PoolConfig {
  std::string name = "pool";
  PoolSettings settings;
  int initial = 1;  ///< The size at which a replay begins.
  /// Of a replay's servers. It is no setting, since a controller must learn what its servers do.
  std::optional<CapacityCurve> capacity_curve;
  std::vector<ScheduledEvent> schedule;
  TimeZone time_zone = TimeZone::local();  ///< Of the clock that the load follows.
  std::string learnt_file;                 ///< Empty if what is learnt is not kept.
  // A replay needs neither.
  std::optional<QueueConfig> queue;
  std::optional<ServersConfig> servers;
  std::string where_queue = "pool.queue";
  std::string where_servers = "pool.servers";

  /// Throws InputError if a section is missing that a running daemon needs.
  void require_live_sections() const;
  /// The kind of what reports the queue.
  std::string sensor() const { return queue ? queue->kind : servers->kind; }
  /// The name of what chooses the size.
  std::string model() const {
    const std::string policy(policy_name(settings.policy));
    return servers && !queue ? servers->own_model.value_or(policy) : policy;
  }
};

PoolConfig read_pool_config(const Section& section);

}  // namespace qscale
