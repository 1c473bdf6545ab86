#pragma once

#include <cstddef>
#include <istream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "policies/pool/pool_snapshot.hpp"

namespace qscale {

/// What the caller of `qscale step` says about one moment.
struct StepBlock {
  std::size_t first_line = 0;
  Seconds time{};  ///< Since 1970.
  ServerCounts servers;
  std::optional<Seconds> finished_setup;
  double spent_servers = 0;
  // A fault in these two only makes the reading missing, so they are still text.
  std::optional<std::string> balancer_waiting;
  std::string reading;  ///< All other lines, for parse_queue_text.
};

/// Reads blocks of `name value` lines, as docs/step.md lists them. It never reads past a block's
/// empty line, since the caller may be waiting for the reply.
class StepReader {
 public:
  explicit StepReader(std::istream& input);

  /// Nothing at the end of the input. Throws InputError, which names the line.
  std::optional<StepBlock> next();

 private:
  /// Trimmed, and valid until the next call.
  std::optional<std::string_view> next_line();

  std::istream& input_;
  std::vector<char> buffer_;
  std::size_t line_number_ = 0;
  Seconds last_time_{};
};

}  // namespace qscale
