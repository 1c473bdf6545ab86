#include <algorithm>

#include "analysis/support/input_error.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/delimited_text.hpp"
#include "daemon/traces/formats.hpp"

namespace qscale {
namespace {

constexpr std::size_t sadf_time_column = 2;

/// The delimiter, if this is "# hostname;interval;timestamp;...". A spreadsheet may change it.
std::optional<char> sadf_header_delimiter(std::string_view line) {
  line.remove_prefix(std::min(line.size(), line.find_first_not_of("#\" ")));
  if (!same_word(line.substr(0, 8), "hostname")) return std::nullopt;
  const std::size_t delimiter = line.find_first_of(";,\t");
  const std::string lower = lower_case(line);
  if (delimiter == std::string_view::npos || !contains(lower, "interval") ||
      !contains(lower, "timestamp")) {
    return std::nullopt;
  }
  return line[delimiter];
}

void take_sadf_sample(TraceDraft& draft, const TextParts& cells, std::size_t queue_column) {
  const std::string_view stamp = cells[sadf_time_column];
  auto time = to_number(stamp);  // With -U.
  if (time) {
    draft.times.use_unix_time();
  } else {
    time = draft.times.read(stamp);
  }
  const auto jobs = to_number(cells[queue_column]);
  if (!time) return draft.broken("the time cannot be read");
  if (!jobs) return draft.broken("runq-sz is not a number");
  if (draft.series.select(cells[0])) draft.add({*time, *jobs});
}

}  // namespace

bool is_sadf(const TextParts& head) {
  return std::ranges::any_of(opening_lines(head), [](std::string_view line) {
    return sadf_header_delimiter(line).has_value();
  });
}

void read_sadf(TraceDraft& draft) {
  draft.unit = ValueUnit::jobs;
  draft.honours.series = true;
  draft.column("time", "timestamp");
  draft.column("value", "runq-sz", "jobs");
  TextParts cells;
  char delimiter = ';';
  std::size_t queue_column = 0;  // 0 in the sections about other things.
  std::size_t columns = 0;
  std::size_t other_lines = 0;
  while (const auto line = draft.next_line()) {
    const auto header = sadf_header_delimiter(*line);
    delimiter = header.value_or(delimiter);
    split_cells(*line, delimiter, cells);
    if (header) {
      queue_column = find_word(cells, "runq-sz").value_or(0);
      if (queue_column <= sadf_time_column) queue_column = 0;
      if (queue_column > 0) columns = cells.size();
    } else if (cells.size() > 3 && cells[1] == "-1") {
      if (const auto cpus = sysstat_cpus(*line)) draft.series.note_cpus(cells[0], *cpus);
      draft.skip("a restart or comment line");
    } else if (queue_column == 0) {
      ++other_lines;
    } else if (is_empty_row(cells)) {
      continue;
    } else if (cells.size() != columns) {
      draft.incomplete("the columns do not match the header");
    } else {
      take_sadf_sample(draft, cells, queue_column);
    }
  }
  if (columns == 0) {
    throw InputError(
        "{}: this sadf output has no run queue (runq-sz); make it with sadf -d FILE -- -q",
        draft.lines.name());
  }
  if (other_lines > 0) {
    draft.note("Only the run queue is used; {} lines are about other things.", other_lines);
  }
}

}  // namespace qscale
