#include "daemon/probe/server_probe.hpp"

#include <algorithm>

#include "daemon/fleets/kinds.hpp"
#include "daemon/fleets/named/lifecycle.hpp"
#include "daemon/fleets/named/server_fleet.hpp"
#include "daemon/fleets/timeouts.hpp"
#include "daemon/support/clock.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {
namespace {

/// A command for each of a thousand servers must not all run at once.
constexpr std::size_t most_looks_at_once = 32;
/// Slurm's and Kubernetes' own time-outs end a reading before this.
constexpr Seconds longest_first_view{60};
constexpr Seconds between_views{0.05};

/// What each of `count` runs of `look` found or threw. `look` owns all that it uses, as it may
/// hang.
template <typename Found>
std::vector<std::pair<Found, std::optional<std::string>>> look_at_each(
    std::size_t count, Seconds timeout,
    const std::function<Found(std::size_t, const std::stop_token&)>& look) {
  std::vector<std::pair<Found, std::optional<std::string>>> results;
  while (results.size() < count) {
    std::vector<std::pair<std::shared_ptr<Found>, BackgroundTask>> tasks;
    for (std::size_t index = results.size(); index < count && tasks.size() < most_looks_at_once;
         ++index) {
      const auto found = std::make_shared<Found>();
      tasks.emplace_back(found,
                         [=](const std::stop_token& cancel) { *found = look(index, cancel); });
    }
    const Seconds deadline = monotonic_now() + timeout;
    for (auto& [found, task] : tasks) {
      if (task.wait(deadline - monotonic_now())) {
        results.emplace_back(*found, task.finish());
      } else {
        task.cancel();
        results.emplace_back(Found{}, "no answer in " + format_duration(timeout));
      }
    }
    // So that no command outlives the probe.
    for (const auto& [found, task] : tasks) task.wait(time_to_obey_cancel);
  }
  return results;
}

std::string word_for(Power power) {
  switch (power) {
    case Power::off:
      return "off";
    case Power::starting:
      return "starting";
    case Power::on:
      return "on";
    case Power::stopping:
      return "stopping";
    case Power::unknown:
      break;
  }
  return "unknown";
}

void list_named(const std::shared_ptr<ServerFleet>& fleet, Seconds timeout, Probe& probe) {
  const auto lists = look_at_each<std::vector<ServerReport>>(
      fleet->hosts().size(), timeout, [fleet](std::size_t host, const std::stop_token& cancel) {
        return fleet->hosts()[host].driver().list(cancel);
      });
  std::vector<std::string> failures;
  for (std::size_t host = 0; host < lists.size(); ++host) {
    const auto& [reports, failure] = lists[host];
    const ServerDriver& driver = fleet->hosts()[host].driver();
    for (const ServerReport& report : reports) {
      probe.servers.push_back({.name = report.name,
                               .power = word_for(report.power),
                               .is_on = report.power == Power::on,
                               .jobs = report.jobs});
    }
    if (!failure) continue;
    failures.push_back(driver.description() + ": " + *failure);
    for (const std::string& name : driver.expected_names())
      probe.servers.push_back({name, "unreachable"});
  }
  if (failures.size() == lists.size()) throw EnvironmentError("{}", failures.at(0));
  for (const std::string& failure : failures) probe.warnings.push_back("cannot read " + failure);
  if (probe.servers.empty()) throw EnvironmentError("[pool.servers] matches none");
}

/// Runs a hook on each server that is on. One that fails on all of them is a problem.
void ask_those_on(const std::string& what, const Hook<double>& hook, const PoolConfig& pool,
                  Seconds timeout, Probe& probe,
                  void (*note)(ProbedServer&, std::optional<double>)) {
  std::vector<ProbedServer*> on;
  std::vector<HookTarget> targets;
  for (ProbedServer& server : probe.servers) {
    if (!server.is_on) continue;
    on.push_back(&server);
    targets.push_back({pool.name, server.name});
  }
  if (on.empty()) probe.warnings.push_back(what + " was not tried, as no server is on");
  // The hook's own time-out comes first, and has the better message.
  const auto answers =
      look_at_each<double>(on.size(), timeout + time_to_obey_cancel,
                           [hook, targets](std::size_t index, const std::stop_token& cancel) {
                             return hook(targets[index], cancel);
                           });
  const bool all_fail =
      std::ranges::all_of(answers, [](const auto& answer) { return answer.second.has_value(); });
  for (std::size_t index = 0; index < on.size(); ++index) {
    const auto& [value, failure] = answers[index];
    note(*on[index], failure ? std::nullopt : std::optional(value));
    if (failure)
      (all_fail ? probe.problems : probe.warnings)
          .push_back(fmt::format("{} fails on {}: {}", what, on[index]->name, *failure));
  }
}

/// With no server called off, the look needs the right to steer and does not use it.
void ask_balancer(const PoolConfig& pool, HaproxyBackend& balancer, Probe& probe) {
  std::vector<BalancerMember> members;
  members.reserve(probe.servers.size());
  for (const ProbedServer& server : probe.servers) members.push_back({{pool.name, server.name}});
  try {
    const BalancerLook seen = balancer.look(members, BalancerRole::steers, {});
    for (const auto& [name, standing] : seen.standings) {
      if (standing.hold)
        probe.warnings.push_back(fmt::format("{} would be left alone: {}", name, *standing.hold));
    }
  } catch (const EnvironmentError& error) {
    throw EnvironmentError("cannot use HAProxy at {}: {}", balancer.settings().socket,
                           error.what());
  }
}

void ask_named(const PoolConfig& pool, const NamedServers& named, Probe& probe) {
  const Lifecycle lifecycle = make_lifecycle(named);
  if (lifecycle.balancer) ask_balancer(pool, *lifecycle.balancer, probe);
  if (lifecycle.ready) {
    const auto check = [ready = lifecycle.ready](const HookTarget& target,
                                                 const std::stop_token& cancel) {
      ready(target, cancel);
      return 1.0;
    };
    ask_those_on("the readiness check", check, pool, named.ready->timeout, probe,
                 [](ProbedServer& server, std::optional<double> answer) {
                   server.is_ready = answer.has_value();
                 });
  }
  if (lifecycle.jobs) {
    ask_those_on(lifecycle.balancer ? "HAProxy's count" : "the jobs hook", lifecycle.jobs, pool,
                 named.hook_timeout, probe,
                 [](ProbedServer& server, std::optional<double> jobs) { server.jobs = jobs; });
  }
}

FleetView first_view(Fleet& fleet, bool needs_queue) {
  const Seconds deadline = monotonic_now() + longest_first_view;
  while (true) {
    FleetView view = fleet.observe(monotonic_now());
    if (!view.unknown && (view.queue || !needs_queue)) return view;
    if (view.errors > 0 || monotonic_now() > deadline)
      throw EnvironmentError("{}", view.unknown.value_or("they show no queue"));
    sleep_until(monotonic_now() + between_views);
  }
}

}  // namespace

void probe_servers(const PoolConfig& pool, bool dry_run, Probe& probe) {
  const std::shared_ptr<Fleet> fleet =
      open_configured_fleet(*pool.servers, {.pool = pool.name,
                                            .settings = pool.settings,
                                            .has_queue = pool.queue.has_value(),
                                            .wake = [] {}});
  if (!dry_run) probe.attempt("", [&] { fleet->check_take_over(); });
  if (const auto named = std::dynamic_pointer_cast<ServerFleet>(fleet)) {
    list_named(named, pool.servers->named()->rules.status_timeout, probe);
    return ask_named(pool, *pool.servers->named(), probe);
  }
  const FleetView& view =
      probe.unnamed_servers.emplace(first_view(*fleet, !pool.queue && pool.servers->brings_queue));
  if (pool.queue || !view.queue) return;
  probe.source = pool.servers->kind;
  probe.queue = {{{view.queue->jobs}}, {view.queue->arrivals, view.queue->completions}};
}

}  // namespace qscale
