#include "daemon/step/step_reader.hpp"

#include <cmath>

#include "analysis/models/erlang_c.hpp"
#include "analysis/support/input_error.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

// Far above any reading. They keep input of the wrong kind from filling the memory.
constexpr std::size_t longest_line = 64 << 10;
constexpr std::size_t longest_reading = 16 << 20;

/// The values that a line may have, from 0.
struct LineRange {
  double most;
  bool is_whole;
  std::string_view in_words;
};

/// Up to the year 5138, so that milliseconds cannot pass for seconds.
constexpr LineRange unix_times{1e11, false, "a number of seconds since 1970"};
constexpr LineRange server_counts{most_pool_servers, true, "a whole number from 0 to a million"};
/// Likewise, a date cannot pass for a duration.
constexpr LineRange setup_times{365 * 86400, false, "a number of seconds from 0 to a year"};

/// The lines of one block, as they come.
class BlockDraft {
 public:
  explicit BlockDraft(std::size_t first_line) : block_{.first_line = first_line} {}

  void add(std::string_view line, std::size_t line_number) {
    const std::string_view content = line.substr(0, line.find('#'));
    const std::string_view name = content.substr(0, content.find_first_of(" \t"));
    const Line parts{line_number, name, trim(content.substr(name.size()))};
    if (name == "time") {
      take(parts, unix_times, time_);
      time_line_ = line_number;
    } else if (name == "servers_on") {
      take(parts, server_counts, on_);
    } else if (name == "servers_setup") {
      take(parts, server_counts, setup_);
    } else if (name == "servers_draining") {
      take(parts, server_counts, draining_);
    } else if (name == "servers_spent") {
      take(parts, server_counts, spent_);
    } else if (name == "setup_seconds") {
      take(parts, setup_times, setup_seconds_);
    } else if (name == "balancer_waiting_jobs") {
      if (block_.balancer_waiting) refuse_repeat(parts);
      block_.balancer_waiting = parts.value;
    } else if (name != "servers_standby" && name != "servers_warming" && name != "wake_seconds") {
      add_to_reading(line, line_number);
    }
  }

  StepBlock finish(Seconds last_time) {
    block_.time = Seconds(required(time_, "time"));
    if (block_.time < last_time) {
      throw InputError("line {}: time goes back from {} to {}; send the blocks in order",
                       time_line_, last_time.count(), block_.time.count());
    }
    block_.servers.on = static_cast<int>(required(on_, "servers_on"));
    block_.servers.setup = static_cast<int>(required(setup_, "servers_setup"));
    block_.servers.draining = static_cast<int>(required(draining_, "servers_draining"));
    block_.spent_servers = spent_.value_or(0);
    if (setup_seconds_) block_.finished_setup = Seconds(*setup_seconds_);
    return std::move(block_);
  }

 private:
  struct Line {
    std::size_t number;
    std::string_view name;
    std::string_view value;
  };

  [[noreturn]] static void refuse_repeat(const Line& line) {
    throw InputError("line {}: {} is given twice; end each block with an empty line", line.number,
                     line.name);
  }

  static void take(const Line& line, const LineRange& range, std::optional<double>& target) {
    if (target) refuse_repeat(line);
    const double value = to_number(line.value).value_or(-1);
    if (value < 0 || value > range.most || (range.is_whole && value != std::floor(value))) {
      throw InputError("line {}: {} is {}, but must be {}", line.number, line.name,
                       valid_utf8(quoted(line.value)), range.in_words);
    }
    target = value;
  }

  void add_to_reading(std::string_view line, std::size_t line_number) {
    block_.reading.append(line).push_back('\n');
    if (block_.reading.size() <= longest_reading) return;
    throw InputError("line {}: the block is longer than {} MiB; end each with an empty line",
                     line_number, longest_reading >> 20);
  }

  double required(const std::optional<double>& value, std::string_view name) const {
    if (value) return *value;
    throw InputError(
        "line {}: the block that begins here has no line '{} NUMBER'; each needs time, "
        "servers_on, servers_setup and servers_draining",
        block_.first_line, name);
  }

  StepBlock block_;
  std::optional<double> time_, on_, setup_, draining_, spent_, setup_seconds_;
  std::size_t time_line_ = 0;
};

}  // namespace

StepReader::StepReader(std::istream& input) : input_(input), buffer_(longest_line) {}

std::optional<StepBlock> StepReader::next() {
  std::optional<BlockDraft> draft;
  while (const auto line = next_line()) {
    if (line->empty() && draft) break;
    if (line->empty() || line->starts_with('#')) continue;
    if (!draft) draft.emplace(line_number_);
    draft->add(*line, line_number_);
  }
  if (!draft) return std::nullopt;
  StepBlock block = draft->finish(last_time_);
  last_time_ = block.time;
  return block;
}

std::optional<std::string_view> StepReader::next_line() {
  input_.getline(buffer_.data(), std::ssize(buffer_));
  if (input_.bad()) throw EnvironmentError("cannot read the standard input");
  const auto taken = static_cast<std::size_t>(input_.gcount());
  if (taken == 0) return std::nullopt;
  ++line_number_;
  if (input_.fail()) {
    throw InputError("line {}: is longer than {} KiB; send lines of a name and a value",
                     line_number_, longest_line >> 10);
  }
  // The newline is counted, but not stored.
  std::string_view line(buffer_.data(), input_.eof() ? taken : taken - 1);
  if (line.find('\0') != std::string_view::npos)
    throw InputError("line {}: holds NUL bytes, as UTF-16 does; send UTF-8", line_number_);
  // On any line, since files that are joined each bring their own.
  constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
  if (line.starts_with(byte_order_mark)) line.remove_prefix(byte_order_mark.size());
  return trim(line);
}

}  // namespace qscale
