#include "analysis/support/input_error.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/formats/formats.hpp"

namespace qscale {
namespace {

/// client [accept date] frontend backend/server timers ..., after whatever syslog puts in front.
struct HaproxyEntry {
  std::string_view stamp;
  std::string_view timers;  ///< TR/Tw/Tc/Tr/Ta, or Tw/Tc/Tt in a TCP log.
};

std::optional<HaproxyEntry> find_haproxy_entry(std::string_view line) {
  // The date starts like "[14/May/", unlike a process id or an IPv6 address.
  std::size_t open = line.find(" [");
  const auto is_date = [&] {
    return line.size() > open + 8 && line[open + 4] == '/' && line[open + 8] == '/';
  };
  while (open != std::string_view::npos && !is_date()) open = line.find(" [", open + 1);
  const std::size_t close = line.find("] ", open);
  if (close == std::string_view::npos) return std::nullopt;
  std::string_view rest = line.substr(close + 2);
  std::array<std::string_view, 3> fields;
  for (std::string_view& field : fields) {
    const std::size_t end = rest.find(' ');
    if (end == std::string_view::npos) return std::nullopt;
    field = rest.substr(0, end);
    rest.remove_prefix(end + 1);
  }
  if (fields[0].starts_with('"') || !contains(fields[1], "/") || !contains(fields[2], "/"))
    return std::nullopt;
  return {{line.substr(open + 2, close - open - 2), fields[2]}};
}

/// In milliseconds; -1 for a stage that was never completed.
struct HaproxyTimers {
  double request = 0, queue = 0, connect = 0, response = -1, total = 0;
};

std::optional<HaproxyTimers> read_haproxy_timers(std::string_view text) {
  std::array<double, 5> values{};
  std::size_t count = 0;
  for (std::size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    if (text.starts_with('+')) text.remove_prefix(1);
    end = text.find('/');
    const auto value = to_integer(text.substr(0, end));
    if (!value || count == values.size()) return std::nullopt;
    values[count++] = static_cast<double>(*value);
  }
  if (count == 3) return {{.queue = values[0], .connect = values[1], .total = values[2]}};
  if (count != 5) return std::nullopt;
  return {{values[0], values[1], values[2], values[3], values[4]}};
}

/// The timer that --size-column names, or else none.
double HaproxyTimers::*choose_haproxy_timer(TraceDraft& draft) {
  const auto& names = draft.settings.flags.size_columns;
  if (!draft.settings.size_units.empty())
    throw InputError("--size-unit does not apply to HAProxy's timers, which are in ms; remove it");
  if (names.empty()) {
    draft.column("size", "Ta - TR - Tw", "ms");
    draft.note(
        "A size is the time from leaving HAProxy's queue to the end of the response; --size-column "
        "Ta or Tr changes that.");
    return nullptr;
  }
  if (names.size() > 1 || (names[0] != "Ta" && names[0] != "Tt" && names[0] != "Tr"))
    throw InputError("--size-column: for an HAProxy log, give one of Ta, Tt and Tr");
  draft.column("size", names[0], "ms");
  return names[0] == "Tr" ? &HaproxyTimers::response : &HaproxyTimers::total;
}

void take_haproxy_request(TraceDraft& draft, const HaproxyEntry& entry,
                          double HaproxyTimers::*timer) {
  const auto time = draft.times.read(entry.stamp);
  const auto timers = read_haproxy_timers(entry.timers);
  if (!time) return draft.broken("the accept date cannot be read");
  if (!timers) return draft.broken("the timers cannot be read");
  if (timers->request < 0 || timers->queue < 0 || timers->connect < 0)
    return draft.skip("the request never reached a server");
  const double size =
      timer != nullptr ? *timers.*timer : timers->total - timers->request - timers->queue;
  if (timer != nullptr && size < 0) return draft.skip("the server sent no response");
  draft.add({*time, size / 1000});
}

}  // namespace

bool is_haproxy(const TextParts& head) {
  return has_log_line(head, [](std::string_view line) {
    const auto entry = find_haproxy_entry(line);
    return entry && parse_time_stamp(entry->stamp) && read_haproxy_timers(entry->timers);
  });
}

void read_haproxy(TraceDraft& draft) {
  draft.honours.sizes = true;
  draft.column("time", "accept date");
  const auto timer = choose_haproxy_timer(draft);
  bool logs_early = false;
  while (const auto line = draft.next_line()) {
    if (const auto entry = find_haproxy_entry(*line)) {
      logs_early = logs_early || contains(entry->timers, "+");
      take_haproxy_request(draft, *entry, timer);
    } else if (draft.lines.is_unterminated()) {
      draft.incomplete("the timers are missing");
    } else {
      draft.skip("a message that is not a request");
    }
  }
  if (logs_early)
    draft.note("Warning: with option logasap, sizes lack the time to send the response.");
}

}  // namespace qscale
