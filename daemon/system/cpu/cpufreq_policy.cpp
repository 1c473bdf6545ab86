#include "daemon/system/cpu/cpufreq_policy.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <set>

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "daemon/support/files.hpp"
#include "daemon/support/text.hpp"
#include "daemon/system/cpu/cpus.hpp"

namespace qscale {
namespace {

std::vector<Kilohertz> read_frequency_table(const std::string& path) {
  const std::string text = read_kernel_file(path).value_or("");
  std::set<Kilohertz> table;
  for (const std::string_view word : split(text, ' ')) {
    const long long khz = to_integer(word).value_or(0);
    if (khz > 0 && khz < UINT32_MAX) table.insert({static_cast<std::uint32_t>(khz)});
  }
  return {table.begin(), table.end()};
}

/// Both ends, and between them multiples of 100 MHz.
std::vector<Kilohertz> levels_across(Kilohertz lowest, Kilohertz highest) {
  constexpr std::uint32_t grain = usual_frequency_step.count;
  constexpr std::uint32_t most_steps = 15;
  const std::uint32_t step = grain * ((highest.count - lowest.count) / (grain * most_steps) + 1);
  std::vector<Kilohertz> levels{lowest};
  for (std::uint64_t khz = (lowest.count + grain / 2) / grain * grain + step;
       khz + step / 2 <= highest.count; khz += step) {
    levels.push_back({static_cast<std::uint32_t>(khz)});
  }
  if (highest > lowest) levels.push_back(highest);
  return levels;
}

std::optional<Kilohertz> read_nominal_frequency(const CpufreqPolicy& policy) {
  if (const auto base = read_frequency_file(policy.file("base_frequency"))) return base;
  const auto megahertz =
      read_frequency_file(cpu_directory(policy.cpus.front()) + "/acpi_cppc/nominal_freq");
  return megahertz ? std::optional(Kilohertz{megahertz->count * 1000}) : std::nullopt;
}

/// How far the hardware boosts depends on heat and on the other CPUs, so one level stands for the
/// whole turbo range.
void derive_levels(CpufreqPolicy& policy) {
  const auto nominal = read_nominal_frequency(policy);
  if (nominal > policy.hardware_min && nominal < policy.hardware_max) policy.nominal = nominal;
  const Kilohertz lasting = policy.nominal.value_or(policy.hardware_max);
  // Below this the voltage falls no further, so the same work takes more energy.
  const auto thriftiest = read_frequency_file(policy.file("amd_pstate_lowest_nonlinear_freq"));
  policy.levels = levels_across(
      std::clamp(thriftiest.value_or(policy.hardware_min), policy.hardware_min, lasting), lasting);
  if (!policy.nominal) return;
  policy.levels.push_back(policy.hardware_max);
  // AMD's firmware may throttle a CPU whose minimum it cannot keep up.
  if (policy.driver.starts_with("amd-pstate")) policy.highest_floor = lasting;
}

/// A driver that chooses for itself offers just these two. The list leaves out modules that are not
/// loaded, so it need not name userspace.
bool follows_governors(const CpufreqPolicy& policy) {
  const std::string offered =
      read_kernel_file(policy.file("scaling_available_governors")).value_or("");
  return std::ranges::any_of(split(offered, ' '), [](std::string_view name) {
    return !name.empty() && name != "performance" && name != "powersave";
  });
}

bool top_level_boosts(const CpufreqPolicy& policy) {
  const auto& levels = policy.levels;
  // ACPI tables mark turbo by an entry 1 MHz above the nominal frequency.
  const bool marked = levels.size() > 1 && levels.back().count - levels.end()[-2].count == 1000;
  return marked || policy.nominal || policy.hardware_max > levels.back();
}

std::optional<CpufreqPolicy> read_policy_of(int cpu) {
  CpufreqPolicy policy{.cpus = {cpu}};
  policy.levels = read_frequency_table(policy.file("scaling_available_frequencies"));
  auto lowest = read_frequency_file(policy.file("cpuinfo_min_freq"));
  auto highest = read_frequency_file(policy.file("cpuinfo_max_freq"));
  policy.has_table = !policy.levels.empty();
  if (policy.has_table) {
    lowest = lowest.value_or(policy.levels.front());
    highest = highest.value_or(policy.levels.back());
  }
  if ((policy.has_table || follows_governors(policy)) &&
      access(policy.file("scaling_setspeed").c_str(), F_OK) == 0) {
    policy.style = ControlStyle::userspace;
  }
  if (!lowest || !highest || *lowest > *highest) return std::nullopt;
  policy.hardware_min = *lowest;
  policy.hardware_max = *highest;
  policy.driver = read_kernel_file(policy.file("scaling_driver")).value_or("unknown");
  if (!policy.has_table) derive_levels(policy);
  policy.has_average = access(policy.file("cpuinfo_avg_freq").c_str(), F_OK) == 0;
  policy.turbo = top_level_boosts(policy);
  for (const char* list : {"affected_cpus", "related_cpus"}) {
    auto cpus = read_cpu_list(cpu_directory(cpu) + "/cpufreq/" + list);
    if (std::ranges::binary_search(cpus, cpu)) policy.cpus = std::move(cpus);
  }
  return policy;
}

std::string explain_missing_cpufreq() {
  if (access((cpu_directory(0) + "/cpufreq").c_str(), F_OK) == 0) {
    return "the cpufreq driver shows no frequency range";
  }
  if (read_kernel_file("/proc/cpuinfo").value_or("").find(" hypervisor") != std::string::npos) {
    return "there is no cpufreq driver: this is a virtual machine, and its host sets the frequency";
  }
  return "there is no cpufreq driver: none is loaded, or the firmware keeps control of frequency";
}

}  // namespace

std::string CpufreqPolicy::file(std::string_view name) const {
  return fmt::format("{}/cpufreq/{}", cpu_directory(cpus.front()), name);
}

CpufreqDiscovery discover_cpufreq() {
  CpufreqDiscovery found;
  std::set<int> covered;
  const auto cpu_count = static_cast<int>(possible_cpu_count());
  for (int cpu = 0; cpu < cpu_count; ++cpu) {
    auto policy = covered.contains(cpu) ? std::nullopt : read_policy_of(cpu);
    if (!policy) continue;
    // A member that has never been online has no link to the policy.
    std::erase_if(policy->cpus, [cpu](int member) { return member < cpu; });
    covered.insert(policy->cpus.begin(), policy->cpus.end());
    found.policies.push_back(std::move(*policy));
  }
  if (found.policies.empty()) found.why_none = explain_missing_cpufreq();
  return found;
}

PercentLimits read_percent_limits() {
  const auto percent = [](const char* name, int unset) {
    const auto value =
        read_kernel_integer(std::string("/sys/devices/system/cpu/intel_pstate/") + name);
    return static_cast<int>(std::clamp<long long>(value.value_or(unset), 0, 100));
  };
  return {percent("min_perf_pct", 0), percent("max_perf_pct", 100)};
}

std::optional<Kilohertz> read_delivered_frequency(const CpufreqPolicy& policy) {
  // Where this file exists, the other may only echo the request. An idle CPU can have no average.
  if (policy.has_average) {
    const auto measured = read_frequency_file(policy.file("cpuinfo_avg_freq"));
    if (measured || errno == EAGAIN) return measured;
  }
  return read_frequency_file(policy.file("scaling_cur_freq"));
}

std::optional<Kilohertz> read_frequency_file(const std::string& path) noexcept {
  const FileDescriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::array<char, 32> text{};
  const ssize_t size = file ? read(file.get(), text.data(), text.size()) : -1;
  if (size < 0) return std::nullopt;
  Kilohertz frequency;
  std::from_chars(text.data(), text.data() + size, frequency.count);
  if (frequency.count > 0) return frequency;
  errno = ENODATA;
  return std::nullopt;
}

}  // namespace qscale
