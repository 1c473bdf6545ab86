#include "daemon/fleets/named/haproxy_replies.hpp"

#include <algorithm>
#include <optional>
#include <vector>

#include "daemon/support/environment_error.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

// The values of srv_op_state and the bits of srv_admin_state, from HAProxy's management guide.
constexpr long long haproxy_stopped = 0;
constexpr long long haproxy_forced_maintenance = 0x01;
constexpr long long haproxy_configured_maintenance = 0x04;
constexpr long long haproxy_forced_drain = 0x08;
// The values of `type` in `show stat`. The name would not do: a server may be called BACKEND.
constexpr std::string_view haproxy_backend_row = "1";
constexpr std::string_view haproxy_server_row = "2";

using HaproxyRow = std::vector<std::string_view>;

/// The cells of these `columns`, in each row below the line that begins with "# ".
std::vector<HaproxyRow> haproxy_rows(std::string_view reply, char separator,
                                     const HaproxyRow& columns) {
  std::vector<std::size_t> places;
  std::vector<HaproxyRow> rows;
  for (const std::string_view line : split(reply, '\n')) {
    if (line.starts_with("# ")) {
      const HaproxyRow titles = split(line.substr(2), separator);
      places.clear();
      for (const std::string_view column : columns)
        places.push_back(
            static_cast<std::size_t>(std::ranges::find(titles, column) - titles.begin()));
    } else if (!places.empty() && !line.empty()) {
      const HaproxyRow cells = split(line, separator);
      if (std::ranges::max(places) >= cells.size())
        throw EnvironmentError("it answers {}", quoted(line));
      rows.emplace_back();
      for (const std::size_t place : places) rows.back().push_back(cells[place]);
    }
  }
  if (places.empty()) throw EnvironmentError("it answers {}", quoted(reply));
  return rows;
}

long long haproxy_number(std::string_view text) {
  const auto number = to_integer(text);
  if (!number || *number < 0) throw EnvironmentError("it gives {} for a number", quoted(text));
  return *number;
}

}  // namespace

HaproxyProcess parse_haproxy_process(std::string_view reply) {
  const std::vector<std::string_view> lines = split(reply, '\n');
  const auto value_of = [&](std::string_view key) {
    for (const std::string_view line : lines) {
      if (line.starts_with(key)) return haproxy_number(trim(line.substr(key.size())));
    }
    throw EnvironmentError("it answers {}", quoted(reply));
  };
  return {value_of("Pid:"), value_of("Stopping:") != 0 && value_of("CurrConns:") == 0};
}

std::map<std::string, HaproxyServer> parse_haproxy_servers(std::string_view reply) {
  std::map<std::string, HaproxyServer> servers;
  for (const HaproxyRow& row :
       haproxy_rows(reply, ' ', {"srv_name", "srv_op_state", "srv_admin_state"})) {
    const long long flags = haproxy_number(row[2]);
    servers[std::string(row[0])] = {
        .is_up = haproxy_number(row[1]) != haproxy_stopped,
        .is_in_maintenance = (flags & haproxy_forced_maintenance) != 0,
        .starts_disabled = (flags & haproxy_configured_maintenance) != 0,
        .is_drained = (flags & haproxy_forced_drain) != 0};
  }
  return servers;
}

HaproxyRequests parse_haproxy_requests(std::string_view reply) {
  HaproxyRequests requests;
  for (const HaproxyRow& row : haproxy_rows(reply, ',', {"svname", "scur", "qcur", "type"})) {
    const auto count = [&](std::size_t cell) {
      return static_cast<double>(haproxy_number(row[cell]));
    };
    // The backend's qcur leaves out its servers' queues, so the two can be added.
    if (row[3] == haproxy_backend_row) requests.unassigned = count(2);
    if (row[3] == haproxy_server_row)
      requests.servers[std::string(row[0])] = {.running = count(1), .queued = count(2)};
  }
  return requests;
}

std::optional<double> HaproxyRequests::waiting_for(const std::set<std::string>& takers) const {
  if (!unassigned) return std::nullopt;
  double waiting = *unassigned;
  for (const auto& [name, server] : servers) {
    if (takers.contains(name)) waiting += server.queued;
  }
  return waiting;
}

}  // namespace qscale
