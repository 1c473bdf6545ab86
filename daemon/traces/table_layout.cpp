#include "daemon/traces/table_layout.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "analysis/support/input_error.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/column_names.hpp"

namespace qscale {
namespace {

class LayoutChooser {
 public:
  LayoutChooser(const TableHead& head, TraceDraft& draft, NumberReader& numbers)
      : head_(head), draft_(draft), flags_(draft.settings.flags), numbers_(numbers) {
    for (const std::string& name : head.names) names_.emplace_back(name);
  }

  TableLayout choose() {
    draft_.honours.columns = true;
    choose_time_column(head_, draft_, numbers_, layout_);
    for (std::size_t column = 0; column < names_.size(); ++column) {
      if (column == layout_.time || column == layout_.date) continue;
      if (is_among(names_[column].stem(), "series metric instance host hostname")) {
        series_column_ = column;
      } else if (could_be_values(column) && !is_row_number(column)) {
        numeric_.push_back(column);
      }
    }
    if (is_series()) {
      choose_values();
    } else {
      choose_sizes();
    }
    for (const std::size_t column : layout_.used_columns()) {
      if (column != layout_.time && column != layout_.date && column != layout_.series)
        head_.teach(numbers_, column);
    }
    return layout_;
  }

 private:
  /// A series may have no value yet in the first rows.
  bool could_be_values(std::size_t column) const {
    return head_.mostly(column, looks_like_number) ||
           ((flags_.series || is_named_like_values(column)) && head_.is_blank(column));
  }

  bool is_named_like_values(std::size_t column) const {
    return names_[column].value_unit() || names_[column].stem() == "value";
  }

  bool is_row_number(std::size_t column) const {
    return head_.names[column].empty() || is_among(names_[column].stem(), "id index row unnamed0");
  }

  /// Whether the first rows come at a steady step, as readings do and arrivals do not.
  bool is_evenly_spaced() const {
    TimeReader times = draft_.times;
    NumberReader numbers = numbers_;
    std::vector<double> moments, steps;
    try {
      for (const TextParts& row : head_.rows) {
        if (const auto time = read_row_time(layout_, row, times, numbers)) moments.push_back(*time);
      }
    } catch (const InputError&) {
      return false;  // Reading the rows will raise it again, with their line.
    }
    std::ranges::sort(moments);
    for (std::size_t index = 1; index < moments.size(); ++index) {
      const double step = moments[index] - moments[index - 1];
      if (step > 0 || !series_column_) steps.push_back(step);
    }
    if (steps.size() < 2) return has_grafana_time();
    std::ranges::sort(steps);
    const double usual = steps[(steps.size() - 1) / 2];
    const auto is_usual = [&](double step) { return std::abs(step - usual) < 0.05 * usual; };
    return 5 * std::ranges::count_if(steps, is_usual) >= 3 * std::ssize(steps) &&
           steps[steps.size() / 10] > 0;
  }

  bool has_grafana_time() const {
    return layout_.time && same_word(head_.names[*layout_.time], "time");
  }

  bool is_series() const {
    if (const auto kind = draft_.settings.kind) return kind != TraceKind::jobs;
    if (!flags_.size_columns.empty() || !flags_.size_units.empty() || flags_.servers_column)
      return false;
    if (flags_.value_column || flags_.series || !layout_.time) return true;
    const bool has_named_value = std::ranges::any_of(
        numeric_, [&](std::size_t column) { return is_named_like_values(column); });
    if (head_.best_named(&ColumnName::size_rank, layout_.time)) {
      return has_named_value && !names_[*layout_.time].has_word("arrival submit") &&
             is_evenly_spaced();
    }
    if (has_named_value && numeric_.size() == 1 && !series_column_) return true;
    const auto is_whole = [](std::string_view cell) { return to_integer(cell).has_value(); };
    if (numeric_.empty() || (!head_.has_names && !head_.mostly(numeric_.front(), is_whole)))
      return false;
    return flags_.interval || is_evenly_spaced();
  }

  void choose_sizes() {
    draft_.honours.sizes = draft_.honours.servers = true;
    ColumnList columns;
    for (const std::string& name : flags_.size_columns)
      columns.push_back(head_.named_by(name, "--size-column"));
    if (columns.empty()) {
      if (const auto named = head_.best_named(&ColumnName::size_rank, layout_.time))
        columns = {*named};
      if (!head_.has_names && !numeric_.empty()) {
        columns = {numeric_.front()};
        draft_.note("The table has no header, so column {} is taken as the size of a job.",
                    head_.listed({columns[0]}));
      }
    }
    for (const std::size_t column : columns) add_size(column);
    draft_.has_sizes = draft_.honours.sizes = !columns.empty();
    if (columns.empty() && !numeric_.empty()) {
      draft_.note(
          "Each row is taken as a job. No column is named like a size; --size-column and "
          "--size-unit can make one of {}.",
          head_.listed(numeric_));
    }
    if (flags_.servers_column == "none") return;
    layout_.servers = flags_.servers_column
                          ? head_.named_by(*flags_.servers_column, "--servers-column")
                          : head_.best_named(&ColumnName::servers_rank, layout_.time);
    if (layout_.servers) draft_.column("servers", head_.names[*layout_.servers]);
  }

  void add_size(std::size_t column) {
    const std::vector<double>& units = draft_.settings.size_units;
    const auto unit = units.empty() ? names_[column].time_unit()
                                    : units[std::min(layout_.sizes.size(), units.size() - 1)];
    if (!unit)
      draft_.note("{} is taken as seconds; --size-unit changes that.", head_.listed({column}));
    layout_.sizes.push_back({column, unit.value_or(1)});
    draft_.column("size", head_.names[column], describe_time_unit(unit.value_or(1)));
  }

  ColumnList find_value_columns() const {
    if (flags_.value_column) return {head_.named_by(*flags_.value_column, "--value-column")};
    ColumnList columns = numeric_;
    const auto narrow = [&](const std::function<bool(std::size_t)>& test) {
      ColumnList kept = columns;
      std::erase_if(kept, std::not_fn(test));
      if (!kept.empty()) columns = kept;
      return !kept.empty();
    };
    if (flags_.series && !series_column_) {
      if (!narrow([&](std::size_t column) {
            return series_matches(*flags_.series, head_.names[column]);
          })) {
        throw InputError("--series: {} is in no name of a series; {} has {}",
                         quoted(*flags_.series), draft_.lines.name(), head_.listed(numeric_));
      }
      if (flags_.series == "sum") return columns;
    }
    narrow([&](std::size_t column) { return is_named_like_values(column); });
    narrow([&](std::size_t column) { return names_[column].has_word("cpu"); });
    if (columns.size() == 1) return columns;
    throw InputError(
        "{}: {} of its columns ({}) could be the load; choose one with --value-column{}",
        draft_.lines.name(), columns.empty() ? "none" : "several",
        columns.empty() ? head_.all_listed() : head_.listed(columns),
        columns.empty() ? "" : ", or add them up with --series sum");
  }

  ValueUnit likely_unit(std::size_t column) const {
    const std::string& name = head_.names[column];
    if (head_.mostly(column, [](std::string_view cell) { return cell.ends_with('%'); }))
      return ValueUnit::percent;
    if (layout_.is_grafana && contains(name, "_total") && !contains(name, "("))
      return ValueUnit::counter;
    return names_[column].value_unit().value_or(layout_.is_grafana ? ValueUnit::jobs
                                                                   : ValueUnit::count);
  }

  void choose_values() {
    draft_.honours.values = draft_.honours.series = true;
    layout_.values = find_value_columns();
    layout_.series = series_column_;
    layout_.is_grafana = has_grafana_time() && (!layout_.time_unit || *layout_.time_unit < 1);
    std::vector<std::string> names;
    names.reserve(layout_.values.size());
    for (const std::size_t column : layout_.values) names.push_back(head_.names[column]);
    choose_value_unit(draft_, join(names, " + "), likely_unit(layout_.values.front()));
    if (numeric_.size() > layout_.values.size() && !flags_.value_column && !flags_.series) {
      draft_.note("The other columns are not used; --value-column picks another.");
    }
  }

  const TableHead& head_;
  TraceDraft& draft_;
  const TraceOptions& flags_;
  NumberReader& numbers_;
  std::vector<ColumnName> names_;
  ColumnList numeric_;  ///< The time aside.
  std::optional<std::size_t> series_column_;
  TableLayout layout_;
};

}  // namespace

TableLayout choose_layout(const TableHead& head, TraceDraft& draft, NumberReader& numbers) {
  return LayoutChooser(head, draft, numbers).choose();
}

}  // namespace qscale
