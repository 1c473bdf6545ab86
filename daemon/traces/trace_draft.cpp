#include "daemon/traces/trace_draft.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/support/input_error.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/trace_limits.hpp"

namespace qscale {
namespace {

constexpr std::string_view cut_off_reason = "the last line is cut off";
constexpr std::size_t listed_at_most = 10;

}  // namespace

TraceDraft::TraceDraft(TraceInput& input, const TraceOptions& options)
    : TraceContent{TraceSettings(options), {}, RowStore()},
      lines(input),
      times(lines, settings.date_order) {}

std::optional<std::string_view> TraceDraft::next_line() {
  const auto line = lines.next();
  if (!line || !lines.is_cut_off()) return line;
  skip(cut_off_reason);
  return std::nullopt;
}

void TraceDraft::column(std::string_view role, std::string_view name, std::string_view unit_name) {
  summary.columns.push_back({std::string(role), valid_utf8(name), std::string(unit_name)});
}

void TraceDraft::add(const TraceRow& row) {
  if (row.value < 0) {
    broken(unit ? "the value is negative" : "the size is negative");
  } else if (!(std::abs(row.time) < trace_limits::magnitude &&
               row.value < trace_limits::magnitude)) {
    broken("a number is beyond the limit of 1e15");
  } else if (row.servers < 1 || row.servers > trace_limits::job_servers) {
    broken("the servers are not a whole number from 1 to 1000000");
  } else {
    rows.add(row);
  }
}

void TraceDraft::broken(std::string_view reason) {
  if (!settings.flags.skip_bad_rows) {
    throw InputError("{}: row {}: {}; correct it, or leave such rows out with --skip-bad-rows",
                     lines.place(), valid_utf8(quoted(lines.line())), reason);
  }
  count_skipped(reason, true);
}

void TraceDraft::incomplete(std::string_view reason) {
  if (lines.is_unterminated()) {
    skip(cut_off_reason);
  } else {
    broken(reason);
  }
}

void TraceDraft::count_skipped(std::string_view reason, bool is_broken) {
  auto entry = std::ranges::find(summary.skipped, reason, &SkippedRows::reason);
  if (entry == summary.skipped.end()) {
    entry = summary.skipped.insert(entry, {.reason = std::string(reason),
                                           .broken = is_broken,
                                           .example = valid_utf8(quoted(lines.line()))});
  }
  ++summary.skipped_rows;
  if (++entry->count <= listed_at_most) entry->lines.push_back(lines.number());
}

bool TraceDraft::wants_series(std::string_view name) {
  if (name == chosen_series_) return true;
  if (series_names_.size() < listed_at_most) {
    const std::string shown = valid_utf8(name.substr(0, 200));
    if (std::ranges::count(series_names_, shown) == 0) series_names_.push_back(shown);
  }
  const auto& wanted = settings.flags.series;
  if (wanted && !series_matches(*wanted, name)) return false;
  sums_series = wanted == "sum";
  if (chosen_series_ && !sums_series) {
    // Labels of one metric differ at their end.
    const auto tail = [](std::string_view text) {
      return valid_utf8(quoted(text.substr(text.size() - std::min<std::size_t>(text.size(), 60))));
    };
    throw InputError(
        "{}: holds several series, such as {} and {}; choose one with --series and a part of its "
        "name, or add them up with --series sum",
        lines.name(), tail(*chosen_series_), tail(name));
  }
  chosen_series_ = name;
  return true;
}

void TraceDraft::check_series() const {
  if (chosen_series_ || series_names_.empty() || !settings.flags.series) return;
  std::vector<std::string> names;
  names.reserve(series_names_.size());
  for (const std::string& name : series_names_) names.push_back(quoted(name));
  throw InputError("--series: {} is in no name of a series; {} has {}",
                   quoted(*settings.flags.series), lines.name(), join(names, ", "));
}

double TraceDraft::next_untimed() {
  if (!settings.interval) {
    throw InputError(
        "{}: has no time stamps; say how far apart its rows are with --interval, such as "
        "--interval 1s",
        lines.name());
  }
  return *settings.interval * untimed_rows_++;
}

void choose_value_unit(TraceDraft& draft, std::string_view name, ValueUnit likely) {
  constexpr std::array<std::string_view, value_unit_names.size()> meanings{
      "jobs in the system",
      "arrivals in each interval",
      "arrivals a second",
      "arrivals a minute",
      "a running total of arrivals",
      "the percentage of servers that are busy",
      "the share of servers that are busy"};
  const TraceSettings& settings = draft.settings;
  if (settings.kind == TraceKind::samples) likely = ValueUnit::jobs;
  if (settings.kind == TraceKind::rates && likely == ValueUnit::jobs) likely = ValueUnit::count;
  draft.unit = settings.value_unit.value_or(likely);
  const auto index = static_cast<std::size_t>(*draft.unit);
  draft.column("value", name, value_unit_names[index]);
  if (!settings.value_unit && settings.kind != TraceKind::samples) {
    draft.note("{} is taken as {}; --value-unit changes that.", valid_utf8(quoted(name)),
               meanings[index]);
  }
}

bool series_matches(std::string_view wanted, std::string_view name) {
  if (wanted == "sum") return true;
  // "web1" must be able to pick its series beside "web10".
  const auto is_inside_word = [&](std::size_t at) {
    const auto is_word_part = [](char c) { return is_letter(c) || is_digit(c); };
    return at > 0 && at < name.size() && is_word_part(name[at - 1]) && is_word_part(name[at]);
  };
  for (std::size_t at = name.find(wanted); at < name.size(); at = name.find(wanted, at + 1)) {
    if (!is_inside_word(at) && !is_inside_word(at + wanted.size())) return true;
  }
  return false;
}

}  // namespace qscale
