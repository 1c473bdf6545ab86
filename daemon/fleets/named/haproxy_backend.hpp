#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "daemon/config/servers/named_servers_config.hpp"
#include "daemon/fleets/named/haproxy_replies.hpp"
#include "daemon/fleets/named/haproxy_session.hpp"

namespace qscale {

struct BalancerMember {
  HookTarget target;
  bool is_off = false;
};

struct BalancerStanding {
  std::optional<std::string> hold;  ///< Why the server is not qscale's to switch.
  bool is_down = false;             ///< By the balancer's own health check.
  bool has_old_jobs = false;        ///< In a process that a reload has replaced.
};

/// How far qscale keeps the servers' states as it wants them.
enum class BalancerRole {
  reads,
  /// In a pause: it makes up for a reload, and lets an administrator's changes stand.
  restores,
  steers,
};

struct BalancerLook {
  std::map<std::string, BalancerStanding> standings;  ///< By the pool's names for the servers.
  std::optional<double> waiting;  ///< The queued requests that one of them could take.
};

/// Joins, drains and counts the servers of one backend. A reload makes HAProxy forget their states
/// and hides the requests that its old process still has, so each call first makes up for one.
///
/// For any thread. Calls may block, and throw EnvironmentError.
class HaproxyBackend {
 public:
  HaproxyBackend(HaproxySettings settings, Placeholders placeholders, Seconds join_timeout);

  const HaproxySettings& settings() const { return settings_; }

  /// Returns once HAProxy sends it work, which its own health check may delay.
  void join(const HookTarget& target, const std::stop_token& cancel);
  void drain(const HookTarget& target, const std::stop_token& cancel);
  double jobs(const HookTarget& target, const std::stop_token& cancel);
  /// Forgets all other servers. Unless it only reads, it needs `level admin`, and drains those
  /// that are off.
  BalancerLook look(const std::vector<BalancerMember>& members, BalancerRole role,
                    const std::stop_token& cancel);

 private:
  /// What qscale wants of a server, and what it has seen of it in the present process.
  struct Intent {
    std::optional<bool> is_in;
    bool was_enabled = false;
    bool was_joined = false;
    bool is_held = false;
  };

  /// Returns whether HAProxy takes the server to be up.
  bool set(const HookTarget& target, bool is_in, const std::stop_token& cancel);
  /// Unless one has begun `since` then, as when many servers are counted at once.
  void survey(Seconds since, const std::stop_token& cancel);
  HaproxySession& reach_present_process(const std::stop_token& cancel);
  void read_states(const std::stop_token& cancel);
  void enforce_intents(const std::stop_token& cancel);
  void count_jobs(const std::stop_token& cancel);
  double old_jobs_on(const std::string& server) const;
  std::optional<std::string> hold_on(const std::string& server) const;
  std::string name_of(const HookTarget& target) const;

  const HaproxySettings settings_;
  const Placeholders placeholders_;
  const Seconds join_timeout_;

  std::mutex mutex_;
  std::map<long long, HaproxySession> processes_;  ///< By pid; old ones until they have finished.
  long long present_pid_ = 0;
  std::string level_;
  BalancerRole role_ = BalancerRole::reads;
  bool is_restored_ = false;  ///< The present process has been given the intents.
  std::map<std::string, Intent> intents_;
  // As of the last survey.
  Seconds surveyed_at_ = -Seconds::max();
  std::map<std::string, HaproxyServer> servers_;
  HaproxyRequests requests_;
  std::vector<HaproxyRequests> old_requests_;  ///< Of each process that a reload has replaced.
};

}  // namespace qscale
