#include "analysis/support/input_error.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/formats/formats.hpp"
#include "daemon/traces/tables/tool_matching.hpp"
#include "daemon/traces/text/number_reader.hpp"

namespace qscale {
namespace {

/// The fields of a line are: stamp "request" status bytes, then extras such as "referrer" "agent".
constexpr std::size_t first_extra = 4;

/// Takes a word, or a text in quotes with its quotes. Nothing if the quote is never closed.
std::optional<std::string_view> take_log_field(std::string_view& rest) {
  std::size_t end = rest.find(rest.starts_with('"') ? '"' : ' ', 1);
  if (rest.starts_with('"')) {
    // Not every server escapes the quotes in a request, so only one before a blank closes it.
    const auto closes = [&] {
      const std::size_t backslashes = end - 1 - rest.find_last_not_of('\\', end - 1);
      return backslashes % 2 == 0 && (end + 1 == rest.size() || rest[end + 1] == ' ');
    };
    while (end != std::string_view::npos && !closes()) end = rest.find('"', end + 1);
    if (end++ == std::string_view::npos) return std::nullopt;
  }
  const std::string_view field = rest.substr(0, end);
  rest.remove_prefix(field.size());
  while (rest.starts_with(' ') || rest.starts_with('\t')) rest.remove_prefix(1);
  return field;
}

/// Empty if the line has no [stamp] before a quote.
std::string_view find_access_stamp(std::string_view line) {
  const std::size_t close = line.find("] \"");
  const std::size_t open = line.rfind('[', close);
  if (close == std::string_view::npos || open == std::string_view::npos || line.starts_with('{'))
    return {};
  const std::string_view stamp = line.substr(open + 1, close - open - 1);
  return has_digit(stamp) ? stamp : "";
}

bool split_access_line(std::string_view line, TextParts& fields) {
  fields.clear();
  fields.push_back(find_access_stamp(line));
  if (fields[0].empty()) return false;
  for (std::string_view rest =
           trim({fields[0].data() + fields[0].size() + 1, line.data() + line.size()});
       !rest.empty();) {
    const auto field = take_log_field(rest);
    if (!field) return false;
    fields.push_back(*field);
  }
  return fields.size() >= first_extra;
}

/// Without quotes and without a key such as "rt=".
std::string_view log_field_value(std::string_view field) {
  field.remove_prefix(field.find('=') + 1);
  if (field.size() >= 2 && field.starts_with('"')) field = field.substr(1, field.size() - 2);
  return field;
}

std::string_view log_field_key(std::string_view field) {
  return field.starts_with('"') ? "" : field.substr(0, field.find('=') + 1);
}

/// Where the request time stands: behind a key, or else at a position among the fields.
struct RequestTimeField {
  std::string key;
  std::size_t position = 0;
  std::optional<double> unit;  ///< Unless it must be guessed.

  /// Beyond the fields if it is missing.
  std::size_t find(const TextParts& fields) const {
    if (key.empty()) return position;
    std::size_t index = first_extra;
    while (index < fields.size() && !fields[index].starts_with(key)) ++index;
    return index;
  }
  std::string_view value(const TextParts& fields) const {
    const std::size_t index = find(fields);
    return index < fields.size() ? log_field_value(fields[index]) : "";
  }
};

/// As in "duration_ms=250", "250ms" and "250 ms".
std::optional<double> stated_unit(const TextParts& fields, std::size_t index) {
  if (const auto unit = time_unit_in_cell(log_field_value(fields[index]))) return unit;
  if (const auto unit = ColumnName(log_field_key(fields[index])).time_unit()) return unit;
  // US is a country.
  const bool has_word = index + 1 < fields.size() && fields[index + 1] != "US";
  return has_word ? time_unit_seconds(fields[index + 1]) : std::nullopt;
}

/// nginx writes seconds with a fraction, and Apache's %D is a lone whole number.
std::optional<RequestTimeField> guess_request_time(const TextParts& fields) {
  std::vector<std::size_t> whole_numbers;
  std::optional<RequestTimeField> fraction, named;
  for (std::size_t index = first_extra; index < fields.size(); ++index) {
    const std::string key(log_field_key(fields[index]));
    const std::string_view value = log_field_value(fields[index]);
    if (is_among(key, "rt= request_time= duration= time=")) return {{key}};
    const bool is_quoted = fields[index].starts_with('"');
    if (!looks_like_number(value) || (is_quoted && index < first_extra + 2)) continue;
    // nginx's manual logs the gzip ratio as "3.21". A request time has three decimals.
    const bool is_ratio = is_quoted && value.size() >= 3 && value[value.size() - 3] == '.';
    const bool has_unit = stated_unit(fields, index).has_value();
    if (!key.empty()) {
      if (!named && ColumnName(key).size_rank() && (has_unit || !is_whole_number(value)))
        named = {key};
    } else if (is_whole_number(value) && !has_unit) {
      whole_numbers.push_back(index);
    } else if (!fraction && !is_ratio && to_number(value).value_or(0) < 1e6) {
      fraction = {.position = index};
    }
  }
  if (fraction || named || whole_numbers.size() != 1) return fraction ? fraction : named;
  return {{.position = whole_numbers.front()}};
}

std::optional<RequestTimeField> find_request_time(TraceDraft& draft, const TextParts& fields) {
  const std::vector<std::string>& flags = draft.settings.flags.size_columns;
  const TableHead known = head_of_line(fields, access_log_fields).value_or(TableHead());
  draft.summary.tool = known.tool.name;
  const auto position_of = [&](std::string_view name) {
    return find_word({known.names.begin(), known.names.end()}, name);
  };
  const TextParts sizes = split(known.tool.size, '|');
  const auto usual = position_of(sizes.front());
  if (flags.empty() && !usual) return guess_request_time(fields);
  RequestTimeField field{.position = usual.value_or(0)};
  if (!flags.empty()) {
    const auto number = to_integer(flags.front());
    const auto position = number > 0 ? first_extra - 1 + static_cast<std::size_t>(*number)
                                     : position_of(flags.front());
    field =
        position ? RequestTimeField{.position = *position} : RequestTimeField{flags.front() + "="};
    if (field.find(fields) >= fields.size() || flags.size() > 1) {
      throw InputError(
          "--size-column: {} is not in {}; give one key, or one position counted from the field "
          "after the bytes sent",
          quoted(flags.front()), draft.lines.place());
    }
  }
  if (field.position < known.names.size() && find_word(sizes, known.names[field.position]))
    field.unit = known.tool.size_unit;
  return field;
}

std::optional<RequestTimeField> choose_request_time(TraceDraft& draft, const TextParts& fields) {
  auto field = find_request_time(draft, fields);
  if (!field) {
    draft.note(
        "The log shows no request time. If it has one, give its position after the bytes "
        "sent with --size-column.");
    return field;
  }
  const std::size_t index = field->find(fields);
  const std::string name =
      field->key.empty() ? fmt::format("field {} after the bytes sent", index + 1 - first_extra)
                         : field->key;
  if (const auto stated = stated_unit(fields, index)) field->unit = stated;
  if (!draft.settings.size_units.empty()) {
    field->unit = draft.settings.size_units.front();
    if (time_unit_in_cell(fields[index]).value_or(*field->unit) != field->unit)
      throw InputError("--size-unit: the request times give their own unit; remove it");
  }
  if (!field->unit) {
    field->unit = is_whole_number(log_field_value(fields[index])) ? 1e-6 : 1;
    draft.size_guess = {"the request time", SizeGuess::Work::requests, *field->unit};
    if (field->unit != 1)
      draft.note(
          "The request time is taken as microseconds, like Apache's %D; --size-unit changes that.");
  }
  draft.column("size", name, describe_time_unit(*field->unit));
  draft.note(
      "Request times include waiting, so as sizes they overstate the work; --size-scale "
      "corrects for that.");
  return field;
}

}  // namespace

bool is_access_log(const TextParts& head) {
  TextParts fields;
  return has_log_line(head, [&](std::string_view line) {
    return split_access_line(line, fields) && parse_time_stamp(fields[0]);
  });
}

void read_access_log(TraceDraft& draft) {
  draft.honours.sizes = true;
  draft.resolution = 1;
  draft.column("time", "[time]");
  NumberReader numbers(draft.lines, '.', false);
  TextParts fields;
  std::optional<RequestTimeField> request_time;
  bool is_first = true;
  std::string last_stamp;
  std::optional<double> time;
  while (const auto line = draft.next_line()) {
    if (!split_access_line(*line, fields)) {
      const bool is_request = !fields[0].empty() || contains(*line, " - - [");
      draft.stray(is_first || !is_request, "it is not in the Common or Combined Log Format");
      continue;
    }
    if (std::exchange(is_first, false)) request_time = choose_request_time(draft, fields);
    if (fields[0] != last_stamp) {
      last_stamp = fields[0];
      time = draft.times.read(last_stamp);
      if (contains(last_stamp, ".")) draft.resolution = 0;
    }
    const std::string_view text = request_time ? request_time->value(fields) : "0";
    const auto size = numbers.read_duration(text, request_time ? *request_time->unit : 1);
    if (!time) {
      draft.broken("the time cannot be read");
    } else if (text == "-") {
      draft.skip("the request time is unknown (-)");
    } else if (!size) {
      draft.incomplete("the request time is missing or not a number");
    } else {
      draft.add({*time, *size});
    }
  }

  draft.has_sizes = request_time.has_value();
}

}  // namespace qscale
