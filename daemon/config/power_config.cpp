#include "daemon/config/power_config.hpp"

#include <algorithm>

#include "daemon/support/quantities.hpp"

namespace qscale {
namespace {

constexpr double most_watts = 1e5;

std::vector<Level> read_power_table(const Section& section) {
  const std::vector<Section> rows = section.tables("table");
  if (rows.empty()) section.refuse("table", "is empty; add a row for each level, or remove it");
  std::vector<Level> table;
  for (const Section& row : rows) {
    row.allow_only({"frequency", "busy_watts", "speed"});
    if (row.has("speed") != rows.front().has("speed")) {
      row.refuse("speed", "must be given in every row or in none");
    }
    const Kilohertz frequency = row.required("frequency", row.frequency("frequency"));
    table.push_back({frequency, row.number("speed", 1e-6, 1e12).value_or(frequency.hertz()),
                     row.required("busy_watts", row.number("busy_watts", 0, most_watts))});
  }
  std::ranges::sort(table, {}, &Level::frequency);
  const auto clash = std::ranges::adjacent_find(table, [](const Level& low, const Level& high) {
    return low.frequency == high.frequency || low.speed > high.speed;
  });
  if (clash != table.end()) {
    section.refuse("table", format_frequency(clash->frequency) +
                                " is listed twice, or is faster than the next higher frequency");
  }
  return table;
}

}  // namespace

PowerModel read_power_config(const Section& section) {
  section.allow_only({"idle_watts", "static_watts", "dynamic_watts", "alpha", "table"});
  PowerModel power;
  power.idle_watts = section.number("idle_watts", 0, most_watts).value_or(power.idle_watts);
  power.static_watts = section.number("static_watts", 0, most_watts).value_or(power.static_watts);
  power.dynamic_watts =
      section.number("dynamic_watts", 0, most_watts).value_or(power.dynamic_watts);
  power.alpha = section.number("alpha", 0.1, 10).value_or(power.alpha);
  if (section.has("table")) {
    for (const char* key : {"static_watts", "dynamic_watts", "alpha"}) {
      if (section.has(key)) section.refuse(key, "has no effect beside a table; remove one of them");
    }
    power.table = read_power_table(section);
  }
  return power;
}

}  // namespace qscale
