#include "daemon/fleets/named/server_fleet.hpp"

#include <algorithm>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>

#include "daemon/fleets/timeouts.hpp"
#include "daemon/support/clock.hpp"

namespace qscale {
namespace {

/// A command for each of a thousand servers must not all run at once.
constexpr std::ptrdiff_t most_polls_at_once = 32;
constexpr Seconds time_to_finish{10};

int& count_of(FleetView& view, CountedAs state) {
  switch (state) {
    case CountedAs::off:
      return view.off;
    case CountedAs::setup:
      return view.setup;
    case CountedAs::on:
      return view.on;
    case CountedAs::draining:
      return view.draining;
    case CountedAs::failed:
      break;
  }
  return view.failed;
}

std::vector<Server*> those(std::vector<Server*> servers, bool (*is_chosen)(const Server&)) {
  std::erase_if(servers, [&](const Server* server) { return !is_chosen(*server); });
  return servers;
}

int number_of(const std::vector<Server*>& servers, bool (*is_chosen)(const Server&)) {
  return static_cast<int>(those(servers, is_chosen).size());
}

/// The lowest rank first, and equals in their present order.
template <typename Rank>
std::vector<Server*> ranked(std::vector<Server*> servers, Rank rank) {
  std::stable_sort(servers.begin(), servers.end(), [&](const Server* one, const Server* other) {
    return rank(*one) < rank(*other);
  });
  return servers;
}

/// Applies `change` to the first of `servers`, at most `wanted`. Returns to how many.
int change_first(int wanted, const std::vector<Server*>& servers, void (Server::*change)()) {
  const int changed = std::clamp(wanted, 0, static_cast<int>(servers.size()));
  std::for_each_n(servers.begin(), changed, [&](Server* server) { (server->*change)(); });
  return changed;
}

/// Begins one kind of poll on the servers that have waited longest for theirs.
template <typename PollOf>
void poll_in_turn(const std::vector<Server*>& servers, PollOf poll_of, bool (*wants)(const Server&),
                  void (Server::*begin)()) {
  const auto running =
      std::ranges::count_if(servers, [&](const Server* it) { return poll_of(*it)->is_running(); });
  const auto waiting =
      ranked(those(servers, wants), [&](const Server& it) { return poll_of(it)->last_asked(); });
  change_first(static_cast<int>(most_polls_at_once - running), waiting, begin);
}

/// One that fails its checks goes before its equals, unless nothing would tell that it is busy.
std::pair<double, bool> need_of(const Server& server) {
  const double unknown = std::numeric_limits<double>::infinity();
  const bool is_suspect = server.health().is_failing() && !server.stops_blind();
  return {server.counter().jobs().value_or(unknown), !is_suspect};
}

void wait_for_all(const std::vector<BackgroundTask>& tasks, Seconds timeout) {
  const Seconds deadline = monotonic_now() + timeout;
  for (const BackgroundTask& task : tasks) task.wait(deadline - monotonic_now());
}

}  // namespace

ServerFleet::ServerFleet(const ServerDrivers& drivers, Lifecycle lifecycle, FleetContext context,
                         Launcher launch)
    : scope_{std::move(context), std::move(lifecycle), std::move(launch)} {
  for (const auto& driver : drivers) hosts_.emplace_back(driver, scope_);
}

FleetView ServerFleet::observe(Seconds now) {
  scope_.now = now;
  for (ServerHost& host : hosts_) host.collect();
  balancer_.follow(scope_, hosts_, has_taken_over_);
  for (ServerHost& host : hosts_) {
    for (Server& server : host.servers()) {
      server.collect();
      if (host.answers()) server.observe();
      if (host.is_lost() || balancer_.trouble()) server.note_outage();
    }
  }
  begin_lists();
  begin_polls();

  FleetView view = count();
  view.balancer_waiting = balancer_.waiting(scope_);
  view.hindrance = balancer_.trouble();
  if (is_paced_ && !view.hindrance) view.hindrance = "starts are slowed down, as they keep failing";
  if (!balancer_.hides_jobs(scope_)) view.server_jobs = count_jobs();
  if (const auto setups = std::exchange(scope_.finished_setups, {}); !setups.empty()) {
    view.finished_setup = std::accumulate(setups.begin(), setups.end(), Seconds(0)) /
                          static_cast<double>(setups.size());
  }
  return view;
}

std::vector<PoolMember> ServerFleet::members() const {
  std::vector<PoolMember> members;
  for (const ServerHost& host : hosts_) {
    for (const Server& server : host.servers()) {
      if (host.is_lost() || !server.is_known() || !server.is_powered()) continue;
      members.push_back({server.name(), server.counted_as() == CountedAs::on});
    }
  }
  return members;
}

std::optional<ServerJobs> ServerFleet::count_jobs() {
  std::vector<double> counts;
  for (const Server* server : reachable()) {
    const auto jobs = server->counter().jobs();
    if (server->counted_as() == CountedAs::on && !jobs) return std::nullopt;
    if (jobs && server->is_powered()) counts.push_back(*jobs);
  }
  if (counts.empty()) return std::nullopt;
  std::ranges::sort(counts, std::greater());
  return ServerJobs{std::accumulate(counts.begin(), counts.end(), 0.0),
                    counts[counts.size() > 1 ? 1 : 0]};
}

void ServerFleet::begin_lists() {
  std::vector<ServerHost*> waiting;
  for (ServerHost& host : hosts_) {
    if (host.wants_list()) waiting.push_back(&host);
  }
  std::ranges::sort(waiting, {}, &ServerHost::last_asked);
  // Those that failed the last time may hang again, and must not use up the others' turns.
  std::ptrdiff_t sound = 0;
  std::ptrdiff_t failing = 0;
  for (const ServerHost& host : hosts_)
    (host.failure() ? failing : sound) += host.is_listing() ? 1 : 0;
  for (ServerHost* host : waiting) {
    if ((host->failure() ? failing : sound)++ < most_polls_at_once) host->begin_list();
  }
}

void ServerFleet::begin_polls() {
  const std::vector<Server*> servers = reachable();
  poll_in_turn(
      servers, [](const Server& it) { return &it.counter().poll(); },
      [](const Server& it) { return it.wants_count(); }, &Server::begin_count);
  poll_in_turn(
      servers, [](const Server& it) { return &it.health().poll(); },
      [](const Server& it) { return it.wants_check(); }, &Server::begin_check);
}

FleetView ServerFleet::count() {
  FleetView view{.unknown = why_unknown(),
                 .switches = scope_.switches,
                 .errors = scope_.errors,
                 .spent = scope_.spent};
  for (ServerHost& host : hosts_) {
    for (const Server& server : host.servers()) {
      if (host.is_lost() || !server.is_known()) {
        ++view.unreachable;
        continue;
      }
      ++count_of(view, server.counted_as());
      if (server.counted_as() == CountedAs::failed && server.is_powered())
        ++view.failed_but_powered;
    }
  }
  return view;
}

std::optional<std::string> ServerFleet::why_unknown() const {
  if (std::ranges::any_of(hosts_, &ServerHost::is_new)) return "listing the servers";
  if (hosts_.empty() || !std::ranges::all_of(hosts_, &ServerHost::is_lost)) return std::nullopt;
  return hosts_.front().failure();
}

std::vector<Server*> ServerFleet::reachable() {
  std::vector<Server*> servers;
  for (ServerHost& host : hosts_) {
    for (Server& server : host.servers()) {
      if (host.answers() && server.is_known()) servers.push_back(&server);
    }
  }
  return servers;
}

void ServerFleet::resize(const FleetOrder& order, Seconds now) {
  scope_.now = now;
  const FleetView view = count();
  // A server that can be neither joined nor drained is best left as it is.
  if (view.unknown || balancer_.trouble()) return;
  const auto jobs = count_jobs();
  scope_.take_order(order, jobs ? std::optional(jobs->total) : std::nullopt);
  scope_.is_cramped = is_paced_ = false;

  const int coming = view.on + view.setup;
  // Servers that have just fallen silent may be gone, so none is given up for their sake.
  const auto is_in_doubt = [](const ServerHost& host) {
    return !host.answers() && !host.is_lost();
  };
  const bool may_shrink = std::ranges::none_of(hosts_, is_in_doubt);

  if (order.size && *order.size < coming && may_shrink) {
    shrink(coming - *order.size);
  } else {
    choosing_since_.reset();
  }
  if (!order.size) {
    const auto leaving = those(reachable(), [](const Server& it) { return it.can_take_back(); });
    change_first(view.draining, leaving, &Server::take_back);
  } else if (*order.size > coming) {
    grow(*order.size - coming, order.max - coming - view.draining);
  }

  const std::vector<Server*> servers = reachable();
  scope_.sound = number_of(servers, [](const Server& it) {
    return it.counted_as() == CountedAs::on && !it.health().is_failing();
  });
  for (Server* server : servers) server->act();
}

void ServerFleet::grow(int missing, int room) {
  const std::vector<Server*> servers = reachable();
  const auto leaving = ranked(those(servers, [](const Server& it) { return it.can_take_back(); }),
                              [](const Server& it) { return !it.was_ready(); });
  missing -= change_first(missing, leaving, &Server::take_back);

  room -= number_of(servers, [](const Server& it) { return it.keeps_its_place(); });
  const int under_way = number_of(servers, [](const Server& it) { return it.is_being_started(); });
  const int allowed = scope_.pacer.allowance(scope_.now, under_way, scope_.lifecycle.retry_after);
  const auto off = ranked(those(servers, [](const Server& it) { return it.can_start(); }),
                          [](const Server& it) { return std::pair(it.failures(), it.last_end()); });
  const int possible = std::min({missing, room, static_cast<int>(off.size())});
  scope_.is_cramped = missing > std::max(possible, 0);
  is_paced_ = scope_.pacer.is_slowed() && possible > 0;
  change_first(std::min(possible, allowed), off, &Server::start);

  const auto stuck = those(servers, [](const Server& it) { return it.ignores_stop(); });
  change_first(missing - static_cast<int>(off.size()), stuck, &Server::take_back);
}

void ServerFleet::shrink(int surplus) {
  std::vector<Server*> servers = reachable();
  std::reverse(servers.begin(), servers.end());
  const auto is_pending = [](const Server& it) {
    return it.counted_as() == CountedAs::setup && !it.counter().shows_work();
  };
  // A setup may be all that stands in for a server that is about to be found sick.
  const int doubtful = number_of(servers, [](const Server& it) {
    return it.counted_as() == CountedAs::on && it.health().is_failing() &&
           it.counter().jobs() == 0.0;
  });
  const auto pending =
      ranked(those(servers, is_pending), [](const Server& it) { return it.setup_so_far(); });
  surplus -= change_first(surplus - doubtful, pending, &Server::retire);
  if (surplus == 0) return choosing_since_.reset();

  const auto working = those(servers, [](const Server& it) {
    return it.counted_as() == CountedAs::on ||
           (it.counted_as() == CountedAs::setup && it.counter().shows_work());
  });
  const Seconds since = choosing_since_.value_or(scope_.now);
  choosing_since_ = since;
  bool all_are_counted = true;
  for (Server* server : working) all_are_counted = server->count_jobs(since) && all_are_counted;
  if (!all_are_counted) return;
  choosing_since_.reset();
  change_first(surplus, ranked(working, need_of), &Server::retire);
}

void ServerFleet::check_take_over() const {
  for (const ServerHost& host : hosts_) host.driver().check_take_over();
}

void ServerFleet::take_over(SavedState& state) {
  has_taken_over_ = true;
  for (const ServerHost& host : hosts_) host.driver().take_over(state);
}

bool ServerFleet::release() {
  std::vector<BackgroundTask> tasks;
  tasks.push_back(balancer_.cancel());
  for (ServerHost& host : hosts_) {
    for (BackgroundTask& task : host.let_go()) tasks.push_back(std::move(task));
  }
  wait_for_all(tasks, time_to_finish);
  for (const BackgroundTask& task : tasks) task.cancel();
  wait_for_all(tasks, time_to_obey_cancel);

  bool restored = true;
  if (std::exchange(has_taken_over_, false)) {
    for (const ServerHost& host : hosts_) restored = host.driver().release() && restored;
  }
  return restored;
}

void ServerFleet::inherit(Fleet& earlier) {
  auto* const old = dynamic_cast<ServerFleet*>(&earlier);
  if (old == nullptr) return;
  scope_.pacer = old->scope_.pacer;
  scope_.lifecycle.keep_balancer_of(old->scope_.lifecycle);
  for (ServerHost& host : hosts_) {
    const std::string description = host.driver().description();
    const auto same = std::ranges::find_if(old->hosts_, [&](const ServerHost& other) {
      return other.driver().description() == description;
    });
    if (same != old->hosts_.end()) host.inherit(*same);
  }
}

}  // namespace qscale
