#include <algorithm>
#include <thread>

#include "analysis/support/input_error.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/config/config.hpp"
#include "daemon/replay/frequency_replay.hpp"
#include "daemon/replay/pool_demo.hpp"
#include "daemon/replay/pool_replay.hpp"
#include "daemon/replay/replay_output.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/demo_trace.hpp"

namespace qscale {
namespace {

using Replays = std::vector<std::unique_ptr<PolicyReplay>>;

ReplayOutcome replay_jobs(JobSource& jobs, const Replays& replays) {
  while (const auto job = jobs.next()) {
    for (const auto& replay : replays) replay->admit(*job);
  }
  ReplayOutcome outcome{jobs.summary()};
  for (const auto& replay : replays) outcome.results.push_back(replay->finish());
  return outcome;
}

struct ReplayOptions {
  std::optional<std::string> trace, config, controller, cpus, switch_delay, counters;
  std::vector<std::string> compare;
  bool demo = false;
  bool json = false;

  void declare(Command& command) {
    command.option("trace", "TRACE", trace, "CSV with the header arrival_seconds,size_seconds");
    command.flag("--demo", demo, "Replay a built-in workload instead of a trace");
    command.option("--config", "FILE", config, "The configuration to try");
    command.option("--controller", "NAME", controller, "Which of its controllers");
    command.repeated("--compare", "LIST", compare,
                     "Other policies: performance, powersave, schedutil, ondemand, fixed:2GHz; "
                     "for a pool hpa[:0.8], kpa[:0.7], delayed-off:120s, on-off, static:45");
    command.option("--cpus", "COUNT", cpus, "How many CPUs to simulate");
    command.option("--switch-delay", "DURATION", switch_delay,
                   "Time until a new frequency takes effect (default 0s)");
    command.option("--counters", "WHICH", counters,
                   "What a pool's source counts: both (default), arrivals, completions or none");
    command.json_flag(json);
  }

  /// --controller settles it, or else the kind of the policies to compare.
  std::string choose_controller(const Config& loaded) const {
    const std::vector<std::string> peers = policies({});
    const bool pool_peers = std::ranges::any_of(peers, is_pool_peer);
    if (pool_peers && loaded.pools.empty()) {
      throw InputError("--compare: {} is a pool policy; give a --config that has a [[pool]]",
                       quoted(*std::ranges::find_if(peers, is_pool_peer)));
    }
    std::vector<std::string> names, fitting;
    const auto consider = [&](const std::string& name, bool is_pool) {
      names.push_back(name);
      if (controller ? name == *controller : peers.size() == 1 || is_pool == pool_peers) {
        fitting.push_back(name);
      }
    };
    for (const FrequencyConfig& candidate : loaded.frequency) consider(candidate.name, false);
    for (const PoolConfig& candidate : loaded.pools) consider(candidate.name, true);
    if (fitting.size() == 1) return fitting.front();
    if (controller) {
      throw InputError("--controller: {} is not in the configuration; {}", quoted(*controller),
                       suggest(*controller, names));
    }
    if (names.size() == 1) return names.front();
    throw InputError("the configuration has several controllers; choose with --controller from {}",
                     join(fitting.empty() ? names : fitting, ", "));
  }

  SimulatedMachine machine_for(const FrequencyConfig& chosen) const {
    SimulatedMachine machine;
    if (cpus) {
      const auto count = to_integer(*cpus).value_or(0);
      if (count < 1 || count > 8192) throw InputError("--cpus: {} is not 1 to 8192", quoted(*cpus));
      machine.cpus = static_cast<int>(count);
    } else if (chosen.cpus) {
      machine.cpus = static_cast<int>(chosen.cpus->size());
    } else if (!demo) {
      machine.cpus = static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
    }
    if (switch_delay) machine.switch_delay = parse_duration(*switch_delay, "--switch-delay");
    return machine;
  }

  std::vector<std::string> policies(const std::vector<std::string>& usual_peers) const {
    std::vector<std::string> names{"qscale"};
    for (const std::string& list : compare.empty() ? usual_peers : compare) {
      for (const std::string_view name : split(list, ',')) {
        if (std::ranges::find(names, name) == names.end()) names.emplace_back(name);
      }
    }
    return names;
  }

  PoolCounters reported_counters() const {
    const std::vector<std::string> names{"both", "arrivals", "completions", "none"};
    const auto name = std::ranges::find(names, counters.value_or("both"));
    if (name != names.end()) return static_cast<PoolCounters>(name - names.begin());
    throw InputError("--counters: {} is unknown; {}", quoted(*counters), suggest(*counters, names));
  }

  ReplayOutcome replay_frequency(const FrequencyConfig& chosen) const {
    if (counters) throw InputError("--counters is for pools; remove it");
    const SimulatedMachine machine = machine_for(chosen);
    Replays replays;
    for (const std::string& policy : policies({"performance", "schedutil", "ondemand"})) {
      replays.push_back(make_frequency_replay(policy, chosen, machine));
    }
    const auto jobs = trace ? open_job_trace(*trace) : open_demo_trace(machine.cpus);
    ReplayOutcome outcome = replay_jobs(*jobs, replays);
    const auto levels = chosen.assumed_levels();
    outcome.system = fmt::format("{} CPU{} at {} to {}", machine.cpus, machine.cpus == 1 ? "" : "s",
                                 format_frequency(levels.front()), format_frequency(levels.back()));
    outcome.notes.emplace_back("Simulated: power is modelled, and the governors are models too.");
    if (machine.cpus > 1) {
      outcome.notes.emplace_back(
          "On several CPUs, schedutil and ondemand are rough: their models follow the average "
          "CPU.");
    }
    return outcome;
  }

  ReplayOutcome replay_pool(const PoolConfig& chosen) const {
    if (cpus || switch_delay) {
      throw InputError("{} is for frequency controllers, and {} is a pool; remove it",
                       cpus ? "--cpus" : "--switch-delay", quoted(chosen.name));
    }
    const PoolSettings& settings = chosen.settings;
    Replays replays;
    for (const std::string& policy : policies({"hpa", "kpa", "on-off"})) {
      replays.push_back(make_pool_replay(policy, chosen, reported_counters()));
    }
    const auto jobs = trace ? open_job_trace(*trace) : open_pool_demo(settings.max);
    ReplayOutcome outcome = replay_jobs(*jobs, replays);
    outcome.pool = true;
    outcome.system = fmt::format("{} to {} servers that take {} to start", settings.min,
                                 settings.max, format_duration(settings.setup_time));
    outcome.notes.emplace_back("Simulated: power is modelled, and the autoscalers are models too.");
    if (settings.policy == "foreground-background") {
      outcome.notes.emplace_back("The simulated pool serves jobs in order, not by phase.");
    }
    return outcome;
  }

  int run() const {
    if (demo == trace.has_value()) throw InputError("replay needs either a trace or --demo");
    const Config loaded = load_config(config);
    const std::string name = choose_controller(loaded);
    const auto pool = std::ranges::find(loaded.pools, name, &PoolConfig::name);
    const auto frequency = std::ranges::find(loaded.frequency, name, &FrequencyConfig::name);
    const ReplayOutcome outcome =
        pool != loaded.pools.end() ? replay_pool(*pool) : replay_frequency(*frequency);
    fmt::print("{}", json ? replay_json(outcome) : replay_text(outcome));
    return 0;
  }
};

}  // namespace

void add_replay_command(CommandLine& command_line) {
  command_line.add<ReplayOptions>("replay", "Replay a trace under qscale and other policies");
}

}  // namespace qscale
