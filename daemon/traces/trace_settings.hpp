#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "daemon/traces/time_stamp.hpp"
#include "daemon/traces/trace_options.hpp"

namespace qscale {

/// What the values of a series are. Jobs in the system make it samples; all others make it rates.
enum class ValueUnit { jobs, count, per_second, per_minute, counter, percent, ratio };
inline constexpr std::array<std::string_view, 7> value_unit_names{
    "jobs", "count", "per-second", "per-minute", "counter", "percent", "ratio"};

enum class TraceKind { jobs, rates, samples };

/// The flags, checked and parsed. Times are in seconds.
struct TraceSettings {
  explicit TraceSettings(const TraceOptions& options);

  TraceOptions flags;
  std::optional<TraceKind> kind;
  std::optional<char> delimiter, decimal_mark;
  std::optional<DateOrder> date_order;
  std::optional<ValueUnit> value_unit;
  std::optional<double> time_unit, interval, job_size;
  std::vector<double> size_units;
  double time_scale, load_scale, size_scale;
  std::uint64_t seed = 1;
};

}  // namespace qscale
