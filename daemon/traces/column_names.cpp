#include "daemon/traces/column_names.hpp"

#include <algorithm>

#include "daemon/support/text.hpp"
#include "daemon/traces/number_reader.hpp"

namespace qscale {

ColumnName::ColumnName(std::string_view name) {
  char before = 0;
  for (const char c : name.substr(0, 200)) {
    const bool is_kept = is_letter(c) || is_digit(c) || c == '%' || c == '/';
    const bool is_hump = before >= 'a' && before <= 'z' && c >= 'A' && c <= 'Z';
    if (is_kept && (before == 0 || is_hump || c == '%')) words_.emplace_back();
    if (is_kept) words_.back() += lower_case({&c, 1});
    before = is_kept ? c : '\0';
  }
  if (words_.size() > 1 && words_.back() != "d") time_unit_ = time_unit_seconds(words_.back());
  if (contains(name, "µs")) time_unit_ = 1e-6;
  for (std::size_t index = 0; index + (time_unit_ ? 1 : 0) < words_.size(); ++index) {
    if (!is_among(words_[index], "in utc")) stem_ += words_[index];
  }
}

bool ColumnName::has_word(std::string_view list) const {
  return std::ranges::any_of(words_, [&](const std::string& word) { return is_among(word, list); });
}

std::optional<std::size_t> ColumnName::rank_in(std::string_view list) const {
  return find_word(split(list, ' '), stem_);
}

std::optional<std::size_t> ColumnName::time_rank() const {
  return rank_in(
      "arrival arrivaltime arrived arrivedat submit submittime submitted submittedat timestamp "
      "datetime ts starttime start startedat time timeiso8601 timelocal created createdat date "
      "period epoch unixtime msec t second seconds minute hour");
}

std::optional<std::size_t> ColumnName::size_rank() const {
  // In a web log a bare "size" is in bytes, so any other name goes before it.
  if (stem_ == "size" && time_unit_) return 0;
  return rank_in(
      "servicetime service jobsize runtime executiontime exectime processingtime duration "
      "requestduration elapsed elapsedtime requesttime responsetime timetaken latency took "
      "upstreamresponsetime cputime work size");
}

std::optional<std::size_t> ColumnName::servers_rank() const {
  return rank_in("servers ncpus alloccpus cpus procs processors cores");
}

std::optional<ValueUnit> ColumnName::value_unit() const {
  if (has_word("rpm") || (has_word("per") && has_word("min minute"))) return ValueUnit::per_minute;
  if (has_word("rps qps tps rate irate req/s requests/s ops/s") ||
      (has_word("per") && has_word("s sec second"))) {
    return ValueUnit::per_second;
  }
  if (has_word("percent pct % util utilization utilisation")) return ValueUnit::percent;
  if (has_word("runq queue queued jobs running inflight flight active sessions connections "
               "concurrency concurrent backlog pending waiting load1 loadavg")) {
    return ValueUnit::jobs;
  }
  if (has_word("count counts requests hits arrivals events calls views invocations")) {
    return ValueUnit::count;
  }
  return std::nullopt;
}

}  // namespace qscale
