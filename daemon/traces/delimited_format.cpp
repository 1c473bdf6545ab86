#include <algorithm>

#include "analysis/support/input_error.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/delimited_text.hpp"
#include "daemon/traces/formats.hpp"
#include "daemon/traces/table_layout.hpp"
#include "daemon/traces/trace_limits.hpp"

namespace qscale {
namespace {

constexpr std::size_t rows_to_judge = 2000;

std::string_view without_comment_mark(std::string_view line) {
  return line.substr(line.starts_with('#') ? 1 : 0);
}

TableHead read_table_head(const TextParts& lines, const TableShape& shape) {
  TableHead head{.has_names = shape.header.has_value()};
  TextParts cells;
  if (shape.header) {
    split_cells(without_comment_mark(lines[*shape.header]), shape.delimiter, cells);
    head.names.assign(cells.begin(), cells.end());
  }
  while (head.names.size() < shape.columns)
    head.names.push_back(std::to_string(head.names.size() + 1));
  for (std::size_t index = shape.first_row; index < lines.size(); ++index) {
    if (head.rows.size() == rows_to_judge) break;
    split_cells(lines[index], shape.delimiter, cells);
    cells.resize(shape.columns);
    if (!lines[index].starts_with('#')) head.rows.push_back(cells);
  }
  return head;
}

class DelimitedReader {
 public:
  DelimitedReader(TraceDraft& draft, const TableShape& shape)
      : draft_(draft),
        shape_(shape),
        numbers_(draft.lines, draft.settings.decimal_mark, shape.delimiter == ';') {
    const TableHead head = read_table_head(draft.lines.head(), shape);
    layout_ = choose_layout(head, draft, numbers_);
    if (head.has_names) names_ = head.names;
    for (const std::size_t column : layout_.used_columns()) needed_ = std::max(needed_, column + 1);
    draft.summary.format = layout_.is_grafana ? "grafana" : shape.delimiter == '\t' ? "tsv" : "csv";
  }

  void read() {
    for (std::size_t index = 0; index < shape_.first_row; ++index) draft_.next_line();
    if (const std::size_t above = shape_.header.value_or(shape_.first_row); above > 0) {
      draft_.note("The table starts after a title of {} line{}.", above, above == 1 ? "" : "s");
    }
    while (const auto line = draft_.next_line()) {
      if (line->starts_with('#') && !line->starts_with("#N/A")) continue;
      if (!split_cells(*line, shape_.delimiter, cells_) && !split_continued(*line)) {
        draft_.incomplete("a quote is never closed");
      } else if (!is_empty_row(cells_) && !is_header_again()) {
        take_row();
      }
    }
  }

 private:
  /// For a cell in quotes that runs over several lines.
  bool split_continued(std::string_view first_line) {
    constexpr int most_lines = 100;
    joined_ = first_line;
    const std::size_t number = draft_.lines.number();
    for (int count = 1; count < most_lines && joined_.size() < trace_limits::line_bytes; ++count) {
      const auto line = draft_.next_line();
      if (!line) break;
      joined_.append(" ").append(*line);
      if (split_cells(joined_, shape_.delimiter, cells_)) return true;
    }
    if (draft_.lines.number() == number) return false;
    // Skipping it would drop the rows that the quote has swallowed.
    throw InputError("{}:{}: a quote opens here and is never closed; correct the row",
                     draft_.lines.name(), number);
  }

  /// Files that were joined repeat their header.
  bool is_header_again() const {
    if (names_.empty() || (!cells_[0].empty() && is_digit(cells_[0].front()))) return false;
    const auto is_in_row = [&](const std::string& name) {
      return find_word(cells_, name).has_value();
    };
    if (cells_.size() != names_.size() || !is_in_row(names_.front()) || !is_in_row(names_.back()))
      return false;
    if (std::equal(names_.begin(), names_.end(), cells_.begin(), same_word)) return true;
    throw InputError("{}: the header repeats with other columns; split the file here",
                     draft_.lines.place());
  }

  void take_row() {
    while (cells_.size() > shape_.columns && cells_.back().empty()) cells_.pop_back();
    if (cells_.size() > shape_.columns) {
      return draft_.broken(
          "it has more cells than the header, as with a decimal comma outside quotes");
    }
    const bool is_short =
        cells_.size() < shape_.columns || (cells_.back().empty() && needed_ == shape_.columns);
    if (cells_.size() < needed_ || (is_short && draft_.lines.is_unterminated())) {
      return draft_.incomplete("cells are missing");
    }
    cells_.resize(shape_.columns);
    take_table_row(layout_, cells_, draft_, numbers_);
  }

  TraceDraft& draft_;
  TableShape shape_;
  NumberReader numbers_;
  TableLayout layout_;
  std::vector<std::string> names_;
  std::size_t needed_ = 0;  ///< The cells that a row must have.
  TextParts cells_;
  std::string joined_;
};

}  // namespace

void read_delimited(TraceDraft& draft) {
  const auto shape = find_table(draft.lines.head(), draft.settings.delimiter);
  if (!shape) {
    const bool is_binary = contains(draft.lines.head().front(), std::string_view("\0", 1));
    draft.next_line();
    throw InputError(
        "{}: {}; qscale reads sar, sadf -d, vmstat, Prometheus JSON, CSV, TSV, JSON Lines, access "
        "logs and SWF",
        draft.lines.name(), is_binary ? "is not text" : "holds no rows with a time or a number");
  }
  if (shape->columns > trace_limits::columns) {
    throw InputError("{}: has more columns than the limit of {}; export fewer", draft.lines.name(),
                     trace_limits::columns);
  }
  DelimitedReader(draft, *shape).read();
}

}  // namespace qscale
