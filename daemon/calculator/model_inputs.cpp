#include "daemon/calculator/model_inputs.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include <nlohmann/json.hpp>

#include "analysis/support/input_error.hpp"
#include "daemon/support/files.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/table.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

using Json = nlohmann::json;

bool is_scalar(InputKind kind) {
  return kind == InputKind::number || kind == InputKind::integer || kind == InputKind::time;
}

/// Refuses repeated keys, and says where the text stops being JSON.
Json parse_json_inputs(std::string_view text) {
  std::set<std::string> keys;
  std::string place;
  const auto note_key = [&](int depth, Json::parse_event_t event, const Json& parsed) {
    if (event != Json::parse_event_t::key || depth != 1) return true;
    const std::string key = with_underscores(parsed.get<std::string>());
    if (!keys.insert(key).second) throw InputError("{} is given twice", quoted(key));
    place = fmt::format(", after {}", quoted(key));
    return true;
  };
  try {
    return Json::parse(text, note_key, true, true);
  } catch (const Json::parse_error& error) {
    const std::string_view read = text.substr(0, error.byte - 1);
    const std::string_view rest = text.substr(read.size());
    const auto line = std::ranges::count(read, '\n') + 1;
    if (rest.starts_with("NaN") || rest.starts_with("Inf"))
      throw InputError("line {}{}: NaN and Infinity are not finite numbers", line, place);
    throw InputError("line {}{}: not valid JSON at {}", line, place,
                     rest.empty() ? "the end" : quoted(rest.substr(0, rest.find('\n'))));
  } catch (const Json::out_of_range&) {
    throw InputError("a number is too large to be finite{}", place);
  }
}

double checked_scalar(double value, InputKind kind, const std::string& key) {
  if (kind == InputKind::integer && (value != std::floor(value) || std::abs(value) > 1e9))
    throw InputError("{} must be a whole number of at most a billion, not {}", key, value);
  return value;
}

double scalar_from_text(std::string_view text, InputKind kind, const std::string& key) {
  if (kind == InputKind::frequencies) return parse_frequency(text, key).hertz();
  if (kind == InputKind::time && !to_number(text)) return parse_duration(text, key).count();
  return checked_scalar(parse_number(text, key), kind, key);
}

double scalar_from_json(const Json& value, InputKind kind, const std::string& key) {
  if (value.is_string()) return scalar_from_text(value.get<std::string>(), kind, key);
  if (!value.is_number()) throw InputError("{}: expected a number, not {}", key, value.type_name());
  if (kind == InputKind::frequencies) return scalar_from_text(value.dump(), kind, key);
  return checked_scalar(value.get<double>(), kind, key);
}

Vector list_from_json(const Json& value, InputKind kind, const std::string& key) {
  if (!value.is_array()) return {scalar_from_json(value, kind, key)};
  Vector entries;
  for (const Json& entry : value) entries.push_back(scalar_from_json(entry, kind, key));
  return entries;
}

Vector list_from_text(std::string_view text, InputKind kind, const std::string& key,
                      char separator = ',') {
  Vector entries;
  for (const std::string_view entry : split(text, separator))
    entries.push_back(scalar_from_text(entry, kind, key));
  return entries;
}

Vector list_from_file(const std::string& path, InputKind kind) {
  const std::string content = read_user_text(path);
  Vector entries;
  int line_number = 0;
  for (const std::string_view line : split(content, '\n')) {
    ++line_number;
    if (line.empty() || line.starts_with('#')) continue;
    entries.push_back(scalar_from_text(line, kind, fmt::format("{}:{}", path, line_number)));
  }
  return entries;
}

}  // namespace

ModelInputs::ModelInputs(std::string model, std::vector<InputUse> uses)
    : model_(std::move(model)), uses_(std::move(uses)) {
  for (const InputUse& use : uses_) {
    if (use.fallback != nullptr && *use.fallback != '\0') set_text(use.key, use.fallback);
  }
}

InputKind ModelInputs::kind_of(const std::string& key) const {
  std::vector<std::string> known;
  for (const InputUse& use : uses_) {
    if (use.key == key) return input_key(key).kind;
    known.push_back(use.key);
  }
  throw InputError("{} has no input {}; {}", model_, quoted(key), suggest(key, known));
}

void ModelInputs::read_file(const std::string& path) {
  const std::string text = read_user_text(path);
  try {
    const Json object = parse_json_inputs(text);
    if (!object.is_object()) throw InputError(R"(expected an object, like {{"arrival_rate": 2}})");
    for (auto entry = object.begin(); entry != object.end(); ++entry)
      set_json(with_underscores(entry.key()), entry.value());
  } catch (const InputError& error) {
    throw InputError("{}: {}", path, error.what());
  }
}

void ModelInputs::set_text(const std::string& key, std::string_view text) {
  const InputKind kind = kind_of(key);
  text = trim(text);
  Value parsed;
  if (kind == InputKind::word) {
    parsed.word = lower_case(text);
  } else if (is_scalar(kind)) {
    parsed.rows = {{scalar_from_text(text, kind, key)}};
  } else if (text.starts_with('[')) {
    const Json entries = Json::parse(text, nullptr, false);
    if (entries.is_discarded())
      throw InputError("{}: {} is not a JSON list of finite numbers", key, quoted(text));
    return set_json(key, entries);
  } else if (kind == InputKind::matrix) {
    for (const std::string_view row : split(text, ';'))
      parsed.rows.push_back(list_from_text(row, kind, key));
  } else if (kind == InputKind::points) {
    for (const std::string_view point : split(text, ','))
      parsed.rows.push_back(list_from_text(point, kind, key, ':'));
  } else if (text.starts_with('@')) {
    parsed.rows = {list_from_file(std::string(text.substr(1)), kind)};
  } else {
    parsed.rows = {list_from_text(text, kind, key)};
  }
  values_[key] = std::move(parsed);
}

void ModelInputs::set_json(const std::string& key, const Json& value) {
  const InputKind kind = kind_of(key);
  if (value.is_string()) return set_text(key, value.get<std::string>());
  Value parsed;
  if (kind == InputKind::word) throw InputError("{}: expected a word in quotes", key);
  if (is_scalar(kind)) {
    parsed.rows = {{scalar_from_json(value, kind, key)}};
  } else if (kind != InputKind::matrix && kind != InputKind::points) {
    parsed.rows = {list_from_json(value, kind, key)};
  } else {
    if (!value.is_array() || value.empty() || !value.front().is_array())
      throw InputError("{}: expected a list of rows, like {}", key,
                       kind == InputKind::points ? "[[1, 5], [2, 8]]" : "[[1, 0], [0, 1]]");
    for (const Json& row : value) parsed.rows.push_back(list_from_json(row, kind, key));
  }
  values_[key] = std::move(parsed);
}

void ModelInputs::set_number(const std::string& target, double value) {
  const std::string key = with_underscores(target.substr(0, target.find('[')));
  const InputKind kind = kind_of(key);
  const std::string subscript = target.substr(key.size());
  if (is_scalar(kind) && subscript.empty()) {
    values_[key].rows = {{checked_scalar(value, kind, key)}};
    return;
  }
  if (kind != InputKind::list || !subscript.ends_with(']'))
    throw InputError("{} is neither a number nor an entry like speeds[0]", quoted(target));
  const long long index = to_integer(subscript.substr(1, subscript.size() - 2)).value_or(-1);
  if (index < 0 || index >= std::ssize(list(key)))
    throw InputError("there is no {}; entries count from 0", quoted(target));
  values_[key].rows.front()[static_cast<std::size_t>(index)] = value;
}

void ModelInputs::require_complete() const {
  std::vector<std::string> missing;
  std::vector<TableRow> rows;
  for (const InputUse& use : uses_) {
    if (use.fallback == nullptr && !has(use.key)) missing.push_back(use.key);
    const InputKey& key = input_key(use.key);
    std::string help(key.help);
    if (use.fallback != nullptr)
      help += *use.fallback == '\0' ? " (optional)" : fmt::format(" (default {})", use.fallback);
    rows.push_back({fmt::format("  --{} {}", with_dashes(use.key), value_name(key.kind)), help});
  }
  if (missing.empty()) return;
  std::string table = format_table(rows);
  table.pop_back();
  throw InputError("{} needs {}. Its inputs are:\n{}", model_, join(missing, ", "), table);
}

const ModelInputs::Value& ModelInputs::value(const std::string& key) const {
  if (!has(key)) throw InputError("{} needs {}", model_, key);
  return values_.at(key);
}

bool ModelInputs::chooses(const std::string& key, const std::string& first,
                          const std::string& second) const {
  const std::string& word = value(key).word;
  if (word != first && word != second)
    throw InputError("{} cannot be {}; {}", key, quoted(word), suggest(word, {first, second}));
  return word == second;
}

std::string with_underscores(std::string name) {
  std::ranges::replace(name, '-', '_');
  return name;
}

std::string with_dashes(std::string name) {
  std::ranges::replace(name, '_', '-');
  return name;
}

}  // namespace qscale
