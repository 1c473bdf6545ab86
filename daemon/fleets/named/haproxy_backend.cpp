#include "daemon/fleets/named/haproxy_backend.hpp"

#include <set>
#include <utility>

#include "daemon/support/clock.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

/// While a join waits for HAProxy's health check, which by default runs every two seconds.
constexpr Seconds between_looks_at_health{0.1};
/// HAProxy would hang up after ten idle seconds, and an old process cannot be called again.
constexpr std::string_view keep_line_open = "set timeout cli 86400";
/// The rest of `show stat BACKEND`: the rows of the backend (2) and of its servers (4), all of
/// them.
constexpr std::string_view of_backend_and_servers = "6 -1";

double jobs_in(const HaproxyRequests& requests, const std::string& server) {
  const auto found = requests.servers.find(server);
  return found == requests.servers.end() ? 0 : found->second.running + found->second.queued;
}

}  // namespace

HaproxyBackend::HaproxyBackend(HaproxySettings settings, Placeholders placeholders,
                               Seconds join_timeout)
    : settings_(std::move(settings)),
      placeholders_(std::move(placeholders)),
      join_timeout_(join_timeout) {}

void HaproxyBackend::join(const HookTarget& target, const std::stop_token& cancel) {
  const Seconds deadline = monotonic_now() + join_timeout_;
  while (!set(target, true, cancel)) {
    if (monotonic_now() > deadline) {
      throw EnvironmentError("HAProxy's health check still fails after {}",
                             format_duration(join_timeout_));
    }
    sleep_until(monotonic_now() + between_looks_at_health);
  }
}

void HaproxyBackend::drain(const HookTarget& target, const std::stop_token& cancel) {
  set(target, false, cancel);
}

double HaproxyBackend::jobs(const HookTarget& target, const std::stop_token& cancel) {
  const Seconds asked = monotonic_now();
  const std::lock_guard lock(mutex_);
  survey(asked, cancel);
  const std::string name = name_of(target);
  if (!requests_.servers.contains(name))
    throw EnvironmentError("HAProxy has no count for {}", quoted(name));
  return jobs_in(requests_, name) + old_jobs_on(name);
}

BalancerLook HaproxyBackend::look(const std::vector<BalancerMember>& members, BalancerRole role,
                                  const std::stop_token& cancel) {
  const std::lock_guard lock(mutex_);
  role_ = role;
  const bool writes = role != BalancerRole::reads;
  std::set<std::string> names;
  for (const auto& [target, is_off] : members) {
    Intent& intent = intents_[*names.insert(name_of(target)).first];
    if (writes && is_off && !intent.is_in) intent.is_in = false;
  }
  std::erase_if(intents_, [&](const auto& entry) { return !names.contains(entry.first); });
  survey(Seconds::max(), cancel);
  if (writes && level_ != "admin") {
    throw EnvironmentError("the socket's level is {}; add 'level admin' to its line in haproxy.cfg",
                           quoted(level_));
  }

  BalancerLook seen{.waiting = requests_.waiting_for(names)};
  for (const HaproxyRequests& old : old_requests_) {
    if (seen.waiting) *seen.waiting += old.waiting_for(names).value_or(0);
  }
  for (const BalancerMember& member : members) {
    const std::string name = name_of(member.target);
    const auto hold = hold_on(name);
    seen.standings[member.target.server] = {hold, !hold && !servers_.at(name).is_up,
                                            old_jobs_on(name) > 0};
  }
  return seen;
}

bool HaproxyBackend::set(const HookTarget& target, bool is_in, const std::stop_token& cancel) {
  const Seconds asked = monotonic_now();
  const std::lock_guard lock(mutex_);
  const std::string name = name_of(target);
  Intent& intent = intents_[name];
  survey(asked, cancel);
  if (const auto hold = hold_on(name)) throw EnvironmentError("{}", *hold);
  intent.is_in = is_in;
  intent.was_joined = intent.was_joined && is_in;
  enforce_intents(cancel);
  if (servers_.at(name).is_out() == is_in) {
    throw EnvironmentError("HAProxy has not changed the state of {}", quoted(name));
  }
  return servers_.at(name).is_up;
}

void HaproxyBackend::survey(Seconds since, const std::stop_token& cancel) {
  if (surveyed_at_ > since) return;
  const Seconds began = monotonic_now();
  level_ = reach_present_process(cancel).ask("show cli level", cancel);
  read_states(cancel);
  if (level_ == "admin" && (role_ == BalancerRole::steers || !is_restored_)) {
    enforce_intents(cancel);
    is_restored_ = true;
  }
  count_jobs(cancel);
  surveyed_at_ = began;
}

/// Only a new connection shows which process has the socket now.
HaproxySession& HaproxyBackend::reach_present_process(const std::stop_token& cancel) {
  std::erase_if(processes_, [](const auto& entry) { return entry.second.is_closed(); });
  HaproxySession fresh(settings_.socket, settings_.timeout, cancel);
  present_pid_ = parse_haproxy_process(fresh.ask("show info", cancel)).pid;
  if (!processes_.contains(present_pid_)) {
    fresh.order(keep_line_open, cancel);
    is_restored_ = false;
    processes_.emplace(present_pid_, std::move(fresh));
    // A server that is out now is so by haproxy.cfg, unless somebody had taken it out before.
    for (auto& [name, intent] : intents_) {
      if (!intent.is_held) intent.was_enabled = intent.was_joined = false;
    }
  }
  return processes_.at(present_pid_);
}

void HaproxyBackend::read_states(const std::stop_token& cancel) {
  const std::string reply =
      processes_.at(present_pid_).ask("show servers state " + settings_.backend, cancel);
  if (reply.starts_with("Can't find backend")) {
    throw EnvironmentError("it has no backend {}; check the name", quoted(settings_.backend));
  }
  servers_ = parse_haproxy_servers(reply);
  for (auto& [name, intent] : intents_) {
    if (!servers_.contains(name)) continue;
    const HaproxyServer& server = servers_.at(name);
    intent.was_enabled = intent.was_enabled || !server.is_in_maintenance;
    intent.was_joined = intent.was_joined || (intent.is_in == true && !server.is_out());
    // qscale never puts a server in maintenance.
    intent.is_held = server.is_in_maintenance ? intent.was_enabled || !server.starts_disabled
                                              : server.is_drained && intent.was_joined;
  }
}

void HaproxyBackend::enforce_intents(const std::stop_token& cancel) {
  bool has_changed = false;
  for (const auto& [name, intent] : intents_) {
    if (!intent.is_in || hold_on(name) || servers_.at(name).is_out() != *intent.is_in) continue;
    processes_.at(present_pid_)
        .order(fmt::format("set server {}/{} state {}", settings_.backend, name,
                           *intent.is_in ? "ready" : "drain"),
               cancel);
    has_changed = true;
  }
  if (has_changed) read_states(cancel);
}

void HaproxyBackend::count_jobs(const std::stop_token& cancel) {
  const std::string question =
      fmt::format("show stat {} {}", settings_.backend, of_backend_and_servers);
  requests_ = parse_haproxy_requests(processes_.at(present_pid_).ask(question, cancel));
  old_requests_.clear();
  std::vector<long long> finished;
  for (auto& [pid, old] : processes_) {
    if (pid == present_pid_) continue;
    const std::string reply = old.ask(question, cancel);
    // The open line would keep it from ending.
    if (reply.starts_with("No such proxy") ||
        parse_haproxy_process(old.ask("show info", cancel)).has_finished) {
      finished.push_back(pid);
      continue;
    }
    old_requests_.push_back(parse_haproxy_requests(reply));
  }
  for (const long long pid : finished) processes_.erase(pid);
}

double HaproxyBackend::old_jobs_on(const std::string& server) const {
  double jobs = 0;
  for (const HaproxyRequests& old : old_requests_) jobs += jobs_in(old, server);
  return jobs;
}

std::optional<std::string> HaproxyBackend::hold_on(const std::string& server) const {
  if (!servers_.contains(server)) {
    return fmt::format("HAProxy's backend {} has no server {}; add it there, or set haproxy.server",
                       settings_.backend, quoted(server));
  }
  if (!intents_.at(server).is_held) return std::nullopt;
  return fmt::format(
      "somebody has taken it out of HAProxy; 'set server {}/{} state ready' ends that",
      settings_.backend, server);
}

std::string HaproxyBackend::name_of(const HookTarget& target) const {
  return placeholders_.fill(std::string_view{settings_.server}, target);
}

}  // namespace qscale
