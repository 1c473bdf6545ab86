#include "daemon/traces/table_head.hpp"

#include <algorithm>

#include "daemon/support/text.hpp"

namespace qscale {

std::optional<std::size_t> TableHead::find(std::string_view name) const {
  if (const auto column = find_word({names.begin(), names.end()}, trim(name))) return column;
  const long long number = to_integer(name).value_or(0);
  if (number < 1 || number > std::ssize(names)) return std::nullopt;
  return static_cast<std::size_t>(number - 1);
}

ColumnList TableHead::columns_where(const std::function<bool(std::size_t)>& test) const {
  ColumnList columns;
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (test(column)) columns.push_back(column);
  }
  return columns;
}

bool TableHead::mostly(std::size_t column, bool (*test)(std::string_view)) const {
  int passed = 0;
  int filled = 0;
  for (auto row = rows.begin(); row != rows.end() && filled < 100; ++row) {
    if (is_blank_cell((*row)[column])) continue;
    ++filled;
    if (test((*row)[column])) ++passed;
  }
  return passed > 0 && 2 * passed >= filled;
}

bool TableHead::is_blank(std::size_t column) const {
  return std::ranges::all_of(rows,
                             [&](const TextParts& row) { return is_blank_cell(row[column]); });
}

std::string TableHead::listed(const ColumnList& columns) const {
  std::vector<std::string> shown;
  for (std::size_t index = 0; index < std::min<std::size_t>(columns.size(), 12); ++index) {
    shown.push_back(valid_utf8(quoted(names[columns[index]])));
  }
  return join(shown, ", ") + (columns.size() > shown.size() ? " and more" : "");
}

std::string TableHead::all_listed() const {
  return listed(columns_where([](std::size_t /*column*/) { return true; }));
}

bool is_blank_cell(std::string_view cell) {
  return cell.empty() || is_among(cell, "nan null none undefined na n/a #n/a -");
}

}  // namespace qscale
