#include "daemon/support/quantities.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <set>
#include <span>

#include "analysis/support/input_error.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

struct Unit {
  std::string_view name;
  double factor;
};

constexpr auto time_units = std::to_array<Unit>({{"us", 1e-6},
                                                 {"µs", 1e-6},
                                                 {"ms", 1e-3},
                                                 {"s", 1},
                                                 {"sec", 1},
                                                 {"m", 60},
                                                 {"min", 60},
                                                 {"h", 3600},
                                                 {"d", 86400}});
constexpr auto frequency_units =
    std::to_array<Unit>({{"hz", 1e-3}, {"khz", 1}, {"mhz", 1e3}, {"ghz", 1e6}});

double parse_with_unit(std::string_view text, std::string_view what, std::span<const Unit> units,
                       std::string_view remedy) {
  text = trim(text);
  const std::size_t digits_end = text.find_last_of("0123456789") + 1;
  const auto number = to_number(text.substr(0, digits_end));
  if (!number) throw InputError("{}: cannot read {}; {}", what, quoted(text), remedy);
  const std::string_view unit_name = trim(text.substr(digits_end));
  if (unit_name.empty()) throw InputError("{}: {} has no unit; {}", what, quoted(text), remedy);
  const std::string lower = lower_case(unit_name);
  const auto unit = std::ranges::find(units, std::string_view{lower}, &Unit::name);
  if (unit == units.end()) {
    throw InputError("{}: {} has the wrong unit {}; {}", what, quoted(text), quoted(unit_name),
                     remedy);
  }
  if (*number < 0) throw InputError("{}: {} is negative; {}", what, quoted(text), remedy);
  return *number * unit->factor;
}

}  // namespace

Seconds parse_duration(std::string_view text, std::string_view what) {
  const double seconds = parse_with_unit(
      text, what, time_units, "write a duration in us, ms, s, min, h or d, such as \"10ms\"");
  if (seconds > 1e10) throw InputError("{}: {} is too long a time", what, quoted(text));
  return Seconds(seconds);
}

Kilohertz parse_frequency(std::string_view text, std::string_view what) {
  const double khz = parse_with_unit(text, what, frequency_units,
                                     "write a frequency in kHz, MHz or GHz, such as \"2.4GHz\"");
  if (khz < 1e4 || khz > 2e7) {
    throw InputError("{}: {} is no CPU's frequency (10 MHz to 20 GHz); check the unit", what,
                     quoted(text));
  }
  return {static_cast<std::uint32_t>(std::lround(khz))};
}

double parse_number(std::string_view text, std::string_view what) {
  const auto number = to_number(text);
  if (!number) throw InputError("{}: {} is not a finite number, such as 0.5", what, quoted(text));
  return *number;
}

std::vector<int> parse_cpu_list(std::string_view text, std::string_view what) {
  constexpr int most_cpus = 8192;  // The kernel's largest NR_CPUS.
  std::set<int> cpus;
  for (const std::string_view range : split(text, ',')) {
    const auto ends = split(range, '-');
    const auto first = to_integer(ends.front());
    const auto last = to_integer(ends.back());
    if (ends.size() > 2 || !first || !last || *first > *last || *last >= most_cpus) {
      throw InputError("{}: {} is not a CPU or a range of CPUs; write a list like \"0-15,32-47\"",
                       what, quoted(range));
    }
    for (auto cpu = *first; cpu <= *last; ++cpu) cpus.insert(static_cast<int>(cpu));
  }
  return {cpus.begin(), cpus.end()};
}

std::string format_duration(Seconds duration) {
  const double seconds = duration.count();
  const double size = std::abs(seconds);
  if (size == 0) return "0 s";
  if (size < 0.9995e-3) return fmt::format("{:.3g} us", seconds * 1e6);
  if (size < 0.9995) return fmt::format("{:.3g} ms", seconds * 1e3);
  if (size < 600) return fmt::format("{:.3g} s", seconds);
  if (size < 7200) return fmt::format("{:.3g} min", seconds / 60);
  if (size < 172800) return fmt::format("{:.3g} h", seconds / 3600);
  return fmt::format("{:.1f} d", seconds / 86400);
}

std::string format_frequency(Kilohertz frequency) {
  return frequency.count < 1000000 ? fmt::format("{:.4g} MHz", frequency.count / 1e3)
                                   : fmt::format("{:.4g} GHz", frequency.count / 1e6);
}

std::string format_cpu_list(const std::vector<int>& ascending_cpus) {
  std::vector<std::string> ranges;
  for (auto first = ascending_cpus.begin(); first != ascending_cpus.end();) {
    auto last = first;
    while (last + 1 != ascending_cpus.end() && last[1] == *last + 1) ++last;
    ranges.push_back(first == last ? std::to_string(*first) : fmt::format("{}-{}", *first, *last));
    first = last + 1;
  }
  return join(ranges, ",");
}

}  // namespace qscale
