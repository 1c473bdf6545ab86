#include "daemon/replay/replay_setup.hpp"

#include <algorithm>
#include <thread>

#include "analysis/support/input_error.hpp"
#include "daemon/config/pool_settings_config.hpp"
#include "daemon/replay/cpu_simulation.hpp"
#include "daemon/replay/frequency_replay.hpp"
#include "daemon/replay/peer_replay.hpp"
#include "daemon/replay/pool_simulation.hpp"
#include "daemon/replay/sample_decisions.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

int simulated_cpus(const FrequencyConfig& config, const SimulationFlags& flags,
                   const TraceSummary& trace) {
  constexpr int most_cpus = 8192;
  if (flags.cpus) {
    const auto count = to_integer(*flags.cpus).value_or(0);
    if (count >= 1 && count <= most_cpus) return static_cast<int>(count);
    throw InputError("--cpus: {} is not 1 to {}", quoted(*flags.cpus), most_cpus);
  }
  if (config.cpus) return static_cast<int>(config.cpus->size());
  const int here = static_cast<int>(std::thread::hardware_concurrency());
  const int widest = trace.load.widest_job_servers.value_or(1);
  return std::clamp(trace.cpus.value_or(std::max(here, widest)), 1, most_cpus);
}

SimulatedMachine simulated_machine(const FrequencyConfig& config, const SimulationFlags& flags,
                                   const TraceSummary& trace) {
  // Each queue is looked at four times a simulated second, which makes this about ten seconds.
  constexpr double most_queue_seconds = 1e8;
  SimulatedMachine machine{.cpus = simulated_cpus(config, flags, trace),
                           .is_pinned = flags.pinned || config.pinned};
  if (flags.switch_delay) {
    machine.switch_delay = parse_duration(*flags.switch_delay, "--switch-delay");
  }
  if (flags.policy_cpus) {
    const auto count = to_integer(*flags.policy_cpus).value_or(0);
    if (count < 1 || machine.cpus % count != 0) {
      throw InputError(
          "--policy-cpus: {} does not divide {}, the number of CPUs; change it or --cpus",
          quoted(*flags.policy_cpus), machine.cpus);
    }
    machine.cpus_per_policy = static_cast<int>(count);
  }
  const bool needs_run_queues = machine.is_pinned || flags.policy_cpus;
  if (needs_run_queues && !is_scheduled_by_linux(config)) {
    throw InputError("model {} has one queue for all CPUs; remove {}", quoted(config.model.name),
                     flags.policy_cpus ? "--policy-cpus" : "--pinned");
  }
  machine.has_one_queue =
      !is_scheduled_by_linux(config) ||
      (!needs_run_queues && machine.cpus * trace.duration_seconds > most_queue_seconds);
  return machine;
}

PoolCounters reported_counters(const std::optional<std::string>& flag) {
  const std::vector<std::string> names{"both", "arrivals", "completions",
                                       "none", "waiting",  "histogram"};
  const std::string given = flag.value_or("both");
  const auto name = std::ranges::find(names, given);
  if (name != names.end()) return static_cast<PoolCounters>(name - names.begin());
  throw InputError("--counters: {} is unknown; {}", quoted(given), suggest(given, names));
}

ReplaySetup set_up_cpus(const FrequencyConfig& config, const SimulationFlags& flags,
                        const TraceSummary& trace) {
  if (flags.counters) throw InputError("--counters is for pools; remove it");
  const SimulatedMachine machine = simulated_machine(config, flags, trace);
  ReplaySetup setup{.system = {machine.cpus, false},
                    .policies = flags.policies({"performance", "schedutil", "ondemand"}),
                    .longest_span = CpuSimulation::longest_span,
                    .policy_memory = Seconds(5),
                    .max_slowdown = config.goal.max_slowdown};
  for (const std::string& policy : setup.policies) {
    setup.replays.push_back(make_frequency_replay(policy, config, machine));
  }
  const auto levels = config.assumed_levels();
  setup.decide_on = [settings = config.settings(levels, machine.cpus)](auto samples) {
    return decide_on_samples(settings, std::move(samples));
  };

  ReplayOutcome& outcome = setup.outcome;
  outcome.system = fmt::format("{} CPU{} at {} to {}", machine.cpus, machine.cpus == 1 ? "" : "s",
                               format_frequency(levels.front()), format_frequency(levels.back()));
  outcome.goal = describe_goal(config.goal);
  outcome.notes.emplace_back("Simulated: power is modelled, and the governors are models too.");
  outcome.whole_machine = config.power.floor.base_watts.has_value();
  outcome.notes.emplace_back(outcome.whole_machine
                                 ? "Watts are those of the whole machine."
                                 : "Watts are CPU-only; the whole machine saves a smaller share.");
  if (machine.cpus > 1 && machine.has_one_queue) {
    outcome.notes.push_back(fmt::format(
        "{}, all CPUs share one queue and one frequency. That makes schedutil and ondemand rough: "
        "their models follow the average CPU.",
        is_scheduled_by_linux(config) ? "As the trace is so long and --policy-cpus is not given"
                                      : "Under this model"));
  }
  if (trace.load.widest_job_servers > 1 && config.model.name != "simultaneous") {
    outcome.notes.emplace_back(
        "Jobs that hold several servers run on one CPU each here. To simulate their width, use a "
        "--config with model = \"simultaneous\", or with a [[pool]].");
  }
  return setup;
}

void state_pool_goal(const PoolGoal& goal, ReplayOutcome& outcome) {
  outcome.goal = describe_goal(goal);
  outcome.goal_measure = goal.percentile        ? &Measures::late_ratio
                         : goal.target_response ? &Measures::response_seconds
                                                : &Measures::wait_seconds;
  if (const auto target = goal.target())
    outcome.goal_limit = goal.late_share().value_or(target->count());
}

ReplaySetup set_up_pool(const PoolConfig& config, const SimulationFlags& flags,
                        const TraceSummary& trace, const TraceJobs& jobs) {
  for (const auto& [flag, is_given] : {std::pair{"--cpus", flags.cpus.has_value()},
                                       {"--switch-delay", flags.switch_delay.has_value()},
                                       {"--policy-cpus", flags.policy_cpus.has_value()},
                                       {"--pinned", flags.pinned}}) {
    if (!is_given) continue;
    throw InputError("{} is for frequency controllers, and {} is a pool; remove it", flag,
                     quoted(config.name));
  }
  const PoolSettings& settings = config.settings;
  ReplaySetup setup{.system = {settings.most_slots(), true},
                    .slots = settings.slots,
                    .policies = flags.policies({"hpa", "kpa", "on-off"}),
                    .longest_span = PoolSimulation::longest_span(settings),
                    .policy_memory = 5 * std::max(settings.setup_time, settings.period)};
  const TraceClock clock(trace, config.time_zone);
  const JobPasses passes = jobs ? JobPasses([&] { return jobs(setup.system); }) : nullptr;
  for (const std::string& policy : setup.policies) {
    setup.replays.push_back(
        lower_case(policy) == "qscale"
            ? make_qscale_replay(config, reported_counters(flags.counters), clock)
            : make_peer_replay(policy, config, passes));
  }
  setup.decide_on = [config, clock](auto samples) {
    return decide_on_samples(config, calendar_for_replay(config, clock), std::move(samples));
  };

  ReplayOutcome& outcome = setup.outcome;
  outcome.pool = true;
  outcome.system =
      fmt::format("{} to {} servers {}that take {} to start", settings.min, settings.max,
                  settings.slots > 1 ? fmt::format("of {} slots ", settings.slots) : "",
                  format_duration(settings.setup_time));
  state_pool_goal(settings.goal, outcome);
  outcome.notes.emplace_back("Simulated: power is modelled, and the autoscalers are models too.");
  if (settings.policy == PoolPolicy::foreground_background) {
    outcome.notes.emplace_back("The simulated pool serves jobs in order, not by phase.");
  }
  if (const auto& curve = config.capacity_curve) {
    outcome.notes.push_back(fmt::format(
        "By capacity_curve, a job on a full server takes {:.3g} times as long as alone.",
        1 / curve->speed(settings.slots)));
  }
  if (!config.schedule.empty()) {
    outcome.notes.push_back(fmt::format(
        "The schedule applies to qscale alone.{}",
        trace.start ? ""
                    : " The trace has no dates, so it is taken to begin on a Monday at midnight."));
  }
  if (trace.load.widest_job_servers > 1 && settings.policy == PoolPolicy::reserve) {
    outcome.notes.emplace_back(
        "Jobs hold several servers. For batch jobs, try policy = \"simultaneous\".");
  }
  return setup;
}

}  // namespace

std::vector<std::string> SimulationFlags::policies(
    const std::vector<std::string>& usual_peers) const {
  std::vector<std::string> names{"qscale"};
  for (const std::string& list : compare.empty() ? usual_peers : compare) {
    for (const std::string_view name : split(list, ',')) {
      if (std::ranges::find(names, name) == names.end()) names.emplace_back(name);
    }
  }
  return names;
}

std::optional<bool> SimulationFlags::compares_pools() const {
  const std::vector<std::string> names = policies({});
  if (names.size() == 1) return std::nullopt;
  return std::ranges::any_of(names, is_pool_peer);
}

std::string choose_controller(const Config& config, const SimulationFlags& flags) {
  const std::optional<bool> pools = flags.compares_pools();
  if (pools == true && config.pools.empty()) {
    const std::vector<std::string> peers = flags.policies({});
    throw InputError("--compare: {} is a pool policy; give a --config that has a [[pool]]",
                     quoted(*std::ranges::find_if(peers, is_pool_peer)));
  }
  const std::optional<std::string>& wanted = flags.controller;
  std::vector<std::string> names, fitting;
  const auto consider = [&](const std::string& name, bool is_pool) {
    names.push_back(name);
    if (wanted ? name == *wanted : is_pool == pools.value_or(is_pool)) fitting.push_back(name);
  };
  for (const FrequencyConfig& candidate : config.frequency) consider(candidate.name, false);
  for (const PoolConfig& candidate : config.pools) consider(candidate.name, true);
  if (fitting.size() == 1) return fitting.front();
  if (wanted) {
    throw InputError("--controller: {} is not in the configuration; {}", quoted(*wanted),
                     suggest(*wanted, names));
  }
  if (names.size() == 1) return names.front();
  throw InputError("the configuration has several controllers; choose with --controller from {}",
                   join(fitting.empty() ? names : fitting, ", "));
}

ReplaySetup set_up_replay(const Config& config, const std::string& controller,
                          const SimulationFlags& flags, const TraceSummary& trace,
                          const TraceJobs& jobs) {
  const auto pool = std::ranges::find(config.pools, controller, &PoolConfig::name);
  const auto cpus = std::ranges::find(config.frequency, controller, &FrequencyConfig::name);
  ReplaySetup setup = pool != config.pools.end() ? set_up_pool(*pool, flags, trace, jobs)
                                                 : set_up_cpus(*cpus, flags, trace);
  setup.outcome.controller = controller;
  return setup;
}

}  // namespace qscale
