#include "daemon/frequency/frequency_layout.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <numeric>

#include "analysis/support/input_error.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/system/cpu/cpus.hpp"

namespace qscale {
namespace {

std::vector<int> without(const std::vector<int>& cpus, const std::vector<int>& removed) {
  std::vector<int> rest;
  std::ranges::set_difference(cpus, removed, std::back_inserter(rest));
  return rest;
}

/// The configured levels as this policy will run them.
std::vector<Kilohertz> usable_levels(const FrequencyConfig& config, const CpufreqPolicy& policy) {
  if (config.levels.empty()) return policy.levels;
  std::vector<Kilohertz> levels;
  for (Kilohertz level : config.levels) {
    if (level < policy.hardware_min || level > policy.hardware_max) {
      throw InputError("{}: {} is outside the range of CPU {}; choose from {} to {}",
                       config.where_levels, format_frequency(level), format_cpu_list(policy.cpus),
                       format_frequency(policy.hardware_min),
                       format_frequency(policy.hardware_max));
    }
    if (policy.has_table) {
      level = *std::ranges::lower_bound(policy.levels, std::min(level, policy.levels.back()));
    }
    if (levels.empty() || levels.back() != level) levels.push_back(level);
  }
  return levels;
}

/// The policies that hold the named CPUs, fastest first.
std::vector<CpufreqPolicy> named_policies(const FrequencyConfig& config,
                                          const CpuInventory& machine, bool dry_run) {
  std::vector<CpufreqPolicy> named;
  for (const CpufreqPolicy& policy : machine.cpufreq.policies) {
    const std::vector<int> others = without(policy.cpus, config.cpus.value_or(policy.cpus));
    if (others == policy.cpus) continue;
    if (!config.cpus && without(policy.cpus, machine.shielded) != policy.cpus) continue;
    if (!others.empty() && !dry_run) {
      throw InputError("{}: CPUs {} share one frequency; name all of them or none",
                       config.where_cpus, format_cpu_list(policy.cpus));
    }
    named.push_back(policy);
  }
  std::ranges::stable_sort(named, std::greater(),
                           [](const CpufreqPolicy& policy) { return policy.levels.back(); });
  return named;
}

/// A plan may give the first domains a higher level, and a core runs at the highest of its
/// threads'.
void put_siblings_together(std::vector<CpufreqPolicy>& policies) {
  std::map<int, int> core_of;
  for (const CpufreqPolicy& policy : policies) {
    const int cpu = policy.cpus.front();
    core_of[cpu] = physical_cores({cpu}).front().front();
  }
  std::ranges::stable_sort(
      policies, {}, [&](const CpufreqPolicy& policy) { return core_of[policy.cpus.front()]; });
}

FrequencyLayout lay_out_alike(const FrequencyConfig& config, std::vector<CpufreqPolicy> policies) {
  FrequencyLayout layout{config, config.name};
  layout.settings = config.settings(usable_levels(config, policies.front()), 0);
  layout.settings.domain_of.clear();
  put_siblings_together(policies);
  for (const CpufreqPolicy& policy : policies) {
    for (const int cpu : policy.cpus) {
      if (config.cpus && !std::ranges::binary_search(*config.cpus, cpu)) continue;
      layout.cpus.push_back(cpu);
      layout.settings.domain_of.push_back(layout.domain_levels.size());
    }
    const std::vector<Level> own = config.power.levels_at(usable_levels(config, policy));
    std::vector<Level>& mapped = layout.domain_levels.emplace_back();
    for (const Level& level : layout.settings.levels) {
      // A measured profile can give several frequencies one speed, so both must match.
      const double share = level.frequency / layout.settings.levels.back().frequency;
      mapped.push_back(*std::ranges::find_if(own, [&](const Level& candidate) {
        return candidate.speed >= level.speed - 1e-9 &&
               candidate.frequency / own.back().frequency >= share - 1e-9;
      }));
    }
  }
  layout.settings.cpus = static_cast<int>(layout.cpus.size());
  layout.policies = std::move(policies);
  return layout;
}

FrequencyLayout lay_out_without_cpufreq(const FrequencyConfig& config, std::vector<int> cpus) {
  FrequencySettings settings =
      config.settings(config.assumed_levels(), static_cast<int>(cpus.size()));
  settings.domain_of.assign(cpus.size(), 0);
  return {config, config.name, std::move(cpus), settings, {}, {settings.levels}};
}

}  // namespace

CpuInventory take_cpu_inventory() {
  CpuInventory machine{read_cpu_list("/sys/devices/system/cpu/present"), discover_cpufreq(),
                       shielded_cpus()};
  if (machine.present.empty()) {
    machine.present.resize(possible_cpu_count());
    std::iota(machine.present.begin(), machine.present.end(), 0);
  }
  return machine;
}

std::vector<FrequencyLayout> lay_out(const FrequencyConfig& config, const CpuInventory& machine,
                                     bool dry_run) {
  const std::vector<int> cpus = config.cpus.value_or(without(machine.present, machine.shielded));
  if (const auto missing = without(cpus, machine.present); !missing.empty()) {
    throw InputError("{}: this machine has no CPU {}; choose from {}", config.where_cpus,
                     format_cpu_list(missing), format_cpu_list(machine.present));
  }
  if (cpus.empty()) {
    throw InputError("{}: every CPU is isolated or nohz_full; name the ones to control",
                     config.where_cpus);
  }
  const std::vector<CpufreqPolicy> policies = named_policies(config, machine, dry_run);
  if (policies.empty()) return {lay_out_without_cpufreq(config, cpus)};

  // Favoured cores of one kind differ by a few percent; different kinds by far more.
  constexpr double same_kind = 0.9;
  std::vector<FrequencyLayout> layouts;
  for (auto first = policies.begin(); first != policies.end();) {
    const auto end =
        std::find_if(std::next(first), policies.end(), [&](const CpufreqPolicy& policy) {
          return config.pinned || policy.levels.back() / first->levels.back() < same_kind;
        });
    layouts.push_back(lay_out_alike(config, {first, end}));
    first = end;
  }
  if (layouts.size() == 1) return layouts;
  double all_cpus = 0;
  for (const FrequencyLayout& layout : layouts) all_cpus += layout.settings.cpus;
  for (FrequencyLayout& layout : layouts) {
    layout.settings.floor = layout.settings.floor.part(layout.settings.cpus / all_cpus);
    std::vector<int> ascending = layout.cpus;
    std::ranges::sort(ascending);
    layout.name += ":" + format_cpu_list(ascending);
  }
  return layouts;
}

}  // namespace qscale
