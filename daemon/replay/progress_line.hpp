#pragma once

#include <cstddef>
#include <optional>

#include "analysis/support/units.hpp"

namespace qscale {

/// Tells a terminal on standard error how far a replay has come, once it has taken a second. The
/// line is wiped at the end.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  /// The share of the file is unknown for a pipe.
  void read(std::optional<double> share);
  void expect(Seconds duration) { expected_ = duration; }
  void replayed(std::size_t jobs, Seconds time);

 private:
  bool is_due();

  std::optional<Seconds> expected_;
  bool on_terminal_;
  bool is_shown_ = false;
  Seconds next_update_;
};

}  // namespace qscale
