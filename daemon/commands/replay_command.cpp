#include <algorithm>
#include <thread>

#include "analysis/support/input_error.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/config/config.hpp"
#include "daemon/replay/frequency_replay.hpp"
#include "daemon/replay/replay_output.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/demo_trace.hpp"

namespace qscale {
namespace {

struct ReplayOptions {
  std::optional<std::string> trace, config, controller, cpus, switch_delay;
  std::vector<std::string> compare;
  bool demo = false;
  bool json = false;

  void declare(Command& command) {
    command.option("trace", "TRACE", trace, "CSV with the header arrival_seconds,size_seconds");
    command.flag("--demo", demo, "Replay a built-in workload instead of a trace");
    command.option("--config", "FILE", config, "The configuration to try");
    command.option("--controller", "NAME", controller, "Which of its controllers");
    command.repeated("--compare", "LIST", compare,
                     "Other policies: performance, powersave, schedutil, ondemand, fixed:2GHz");
    command.option("--cpus", "COUNT", cpus, "How many CPUs to simulate");
    command.option("--switch-delay", "DURATION", switch_delay,
                   "Time until a new frequency takes effect (default 0s)");
    command.json_flag(json);
  }

  const FrequencyConfig& choose_controller(const Config& loaded) const {
    std::vector<std::string> names;
    for (const FrequencyConfig& candidate : loaded.frequency) {
      if (controller ? candidate.name == *controller : loaded.frequency.size() == 1)
        return candidate;
      names.push_back(candidate.name);
    }
    throw InputError("--controller must name one of the controllers: {}", join(names, ", "));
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

  std::vector<std::string> policies() const {
    if (compare.empty()) return {"qscale", "performance", "schedutil", "ondemand"};
    std::vector<std::string> names{"qscale"};
    for (const std::string& list : compare) {
      for (const std::string_view name : split(list, ',')) {
        if (std::ranges::find(names, name) == names.end()) names.emplace_back(name);
      }
    }
    return names;
  }

  int run() const {
    if (demo == trace.has_value()) throw InputError("replay needs either a trace or --demo");
    const Config loaded = load_config(config);
    const FrequencyConfig& chosen = choose_controller(loaded);
    const SimulatedMachine machine = machine_for(chosen);
    std::vector<std::unique_ptr<PolicyReplay>> replays;
    for (const std::string& policy : policies()) {
      replays.push_back(make_frequency_replay(policy, chosen, machine));
    }
    const auto jobs = trace ? open_job_trace(*trace) : open_demo_trace(machine.cpus);
    while (const auto job = jobs->next()) {
      for (const auto& replay : replays) replay->admit(*job);
    }

    const auto levels = chosen.assumed_levels();
    ReplayOutcome outcome{
        jobs->summary(),
        fmt::format("{} CPU{} at {} to {}", machine.cpus, machine.cpus == 1 ? "" : "s",
                    format_frequency(levels.front()), format_frequency(levels.back()))};
    for (const auto& replay : replays) outcome.results.push_back(replay->finish());
    outcome.notes.emplace_back("Simulated: power is modelled, and the governors are models too.");
    if (machine.cpus > 1) {
      outcome.notes.emplace_back(
          "On several CPUs, schedutil and ondemand are rough: their models follow the average "
          "CPU.");
    }
    fmt::print("{}", json ? replay_json(outcome) : replay_text(outcome));
    return 0;
  }
};

}  // namespace

void add_replay_command(CommandLine& command_line) {
  command_line.add<ReplayOptions>("replay", "Replay a trace under qscale and other policies");
}

}  // namespace qscale
