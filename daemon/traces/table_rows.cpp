#include <algorithm>
#include <cmath>

#include "daemon/traces/table_layout.hpp"

namespace qscale {
namespace {

void take_job_row(const TableLayout& layout, const TextParts& cells, double time, TraceDraft& draft,
                  NumberReader& numbers) {
  TraceRow row{time};
  for (const auto& [column, unit] : layout.sizes) {
    const auto size = numbers.read_duration(cells[column], unit);
    if (!size) return draft.broken("the size is missing or not a number");
    if (*size < 0) return draft.broken("the size is negative");
    row.value += *size;
  }
  if (layout.servers) {
    const std::string_view cell = cells[*layout.servers];
    const double servers = cell.empty() ? 1 : numbers.read(cell).value_or(0);
    row.servers = servers == std::floor(servers) ? std::lround(std::clamp(servers, 0.0, 1e9)) : 0;
  }
  draft.add(row);
}

void take_series_row(const TableLayout& layout, const TextParts& cells, double time,
                     TraceDraft& draft, NumberReader& numbers) {
  if (layout.series && !draft.wants_series(cells[*layout.series])) return;
  std::optional<double> total;
  for (const std::size_t column : layout.values) {
    const std::string_view cell = cells[column];
    if (const auto value = numbers.read_amount(cell)) {
      total = total.value_or(0) + *value;
    } else if (!is_blank_cell(cell)) {
      return draft.broken("the value is not a number");
    }
  }
  if (!total) return draft.skip("there is no value");
  draft.add({time, *total});
}

}  // namespace

ColumnList TableLayout::used_columns() const {
  ColumnList used = values;
  for (const Size& size : sizes) used.push_back(size.column);
  for (const auto& column : {time, date, servers, series}) {
    if (column) used.push_back(*column);
  }
  return used;
}

std::optional<double> read_row_time(const TableLayout& layout, const TextParts& cells,
                                    TimeReader& times, NumberReader& numbers) {
  if (!layout.time) return std::nullopt;
  const std::string_view cell = cells[*layout.time];
  if (layout.time_unit) return numbers.read_duration(cell, *layout.time_unit);
  if (!layout.date) return times.read(cell);
  return cell.empty() ? std::nullopt : times.read(fmt::format("{} {}", cells[*layout.date], cell));
}

void take_table_row(const TableLayout& layout, const TextParts& cells, TraceDraft& draft,
                    NumberReader& numbers) {
  const auto time =
      layout.time ? read_row_time(layout, cells, draft.times, numbers) : draft.next_untimed();
  if (!time && is_among(cells.front(), "total totals total: sum average average: mean")) {
    draft.skip("an average or summary line");
  } else if (!time && layout.time == cells.size() - 1) {
    draft.incomplete("the time is missing or cannot be read");
  } else if (!time) {
    draft.broken("the time is missing or cannot be read");
  } else if (draft.unit) {
    take_series_row(layout, cells, *time, draft, numbers);
  } else {
    take_job_row(layout, cells, *time, draft, numbers);
  }
}

}  // namespace qscale
