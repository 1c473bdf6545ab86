#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/fleets/named/poll.hpp"
#include "daemon/fleets/named/server_host.hpp"

namespace qscale {

/// Looks at a pool's HAProxy every `check_interval`, tells each server how it stands there, and
/// keeps the length of its queue.
class BalancerWatch {
 public:
  /// Does nothing in a pool without one. Unless it `steers`, it only reads.
  void follow(ServerScope& scope, std::vector<ServerHost>& hosts, bool steers);
  BackgroundTask cancel() { return poll_.cancel(); }

  /// Why no server can be joined or drained now.
  const std::optional<std::string>& trouble() const { return trouble_; }
  /// The servers' counts may hold requests of an old process, which no queue source sees.
  bool hides_jobs(const ServerScope& scope) const {
    return scope.now < old_jobs_seen_ + scope.patience();
  }
  /// See FleetView::balancer_waiting.
  std::optional<double> waiting(const ServerScope& scope) const;

 private:
  void begin(const ServerScope& scope, const std::vector<ServerHost>& hosts, bool steers);
  void note_failure(ServerScope& scope, const std::string& cause);

  Poll<BalancerLook> poll_;
  std::optional<std::string> trouble_;
  int failures_ = 0;
  std::optional<double> waiting_;
  Seconds waiting_asked_{};
  Seconds old_jobs_seen_ = -Seconds::max();
};

}  // namespace qscale
