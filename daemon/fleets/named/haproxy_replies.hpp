#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>

namespace qscale {

// Replies of HAProxy's runtime API. Each reader throws EnvironmentError on anything else, such as a
// refusal.

struct HaproxyProcess {
  long long pid = 0;
  bool has_finished = false;  ///< A reload has replaced it, and its last client has gone.
};

struct HaproxyServer {
  bool is_up = false;
  bool is_in_maintenance = false;
  bool starts_disabled = false;  ///< By haproxy.cfg, which puts it in maintenance.
  bool is_drained = false;

  bool is_out() const { return is_in_maintenance || is_drained; }
};

struct HaproxyRequests {
  struct OfServer {
    double running = 0;
    double queued = 0;  ///< For this server alone, as in a sticky session.
  };

  std::map<std::string, OfServer> servers;
  std::optional<double> unassigned;  ///< In the backend's own queue, for the first free server.

  /// Those that one of `takers` could take. Nothing if the reply had no row for the backend.
  std::optional<double> waiting_for(const std::set<std::string>& takers) const;
};

/// Of `show info`.
HaproxyProcess parse_haproxy_process(std::string_view reply);
/// Of `show servers state BACKEND`, by name.
std::map<std::string, HaproxyServer> parse_haproxy_servers(std::string_view reply);
/// Of `show stat` for one backend.
HaproxyRequests parse_haproxy_requests(std::string_view reply);

}  // namespace qscale
