#include "daemon/fleets/named/balancer_watch.hpp"

#include <algorithm>
#include <utility>

#include "daemon/support/log.hpp"

namespace qscale {
namespace {

/// A single failure is usually a reload or a restart in progress.
constexpr int looks_that_fail = 2;
/// An answer may be collected one interval after its question, and must last until the next is.
/// One more allows for a slow reply.
constexpr int intervals_until_stale = 3;

}  // namespace

void BalancerWatch::follow(ServerScope& scope, std::vector<ServerHost>& hosts, bool steers) {
  if (!scope.lifecycle.balancer) return;
  if (poll_.last_asked() == -Seconds::max()) trouble_ = "asking HAProxy";
  const auto answer = poll_.collect();
  if (answer && !answer->result) note_failure(scope, answer->failure);
  if (answer && answer->result) {
    if (std::exchange(failures_, 0) >= looks_that_fail)
      log_info("{}: HAProxy can be used again", scope.context.pool);
    trouble_.reset();
    waiting_ = answer->result->waiting;
    waiting_asked_ = poll_.last_asked();
    for (ServerHost& host : hosts) {
      for (Server& server : host.servers()) {
        const auto standing = answer->result->standings.find(server.name());
        if (standing == answer->result->standings.end()) continue;
        server.note_standing(standing->second);
        if (standing->second.has_old_jobs) old_jobs_seen_ = scope.now;
      }
    }
  }
  // The first look must tell of all servers, or one that is held could be started.
  const bool are_listed = std::ranges::none_of(hosts, &ServerHost::is_new);
  if (are_listed && poll_.is_due(scope.now, scope.lifecycle.check_interval))
    begin(scope, hosts, steers);
}

std::optional<double> BalancerWatch::waiting(const ServerScope& scope) const {
  // A look begins only in an `observe`, and those may be a period apart.
  const Seconds interval = std::max(scope.lifecycle.check_interval, scope.context.settings.period);
  if (scope.now > waiting_asked_ + intervals_until_stale * interval) return std::nullopt;
  return waiting_;
}

void BalancerWatch::begin(const ServerScope& scope, const std::vector<ServerHost>& hosts,
                          bool steers) {
  std::vector<BalancerMember> members;
  for (const ServerHost& host : hosts) {
    for (const Server& server : host.servers()) {
      if (server.is_own())
        members.push_back({{scope.context.pool, server.name()}, !server.is_powered()});
    }
  }
  const BalancerRole role = !steers            ? BalancerRole::reads
                            : scope.order.size ? BalancerRole::steers
                                               : BalancerRole::restores;
  poll_.begin(scope, std::bind_front(&HaproxyBackend::look, scope.lifecycle.balancer,
                                     std::move(members), role));
}

void BalancerWatch::note_failure(ServerScope& scope, const std::string& cause) {
  waiting_.reset();
  trouble_ = fmt::format("cannot use HAProxy at {}: {}",
                         scope.lifecycle.balancer->settings().socket, cause);
  if (++failures_ >= looks_that_fail) ++scope.errors;
  if (failures_ == looks_that_fail) log_warning("{}: {}", scope.context.pool, *trouble_);
}

}  // namespace qscale
