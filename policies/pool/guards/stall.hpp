#pragma once

#include <optional>

#include "analysis/support/units.hpp"

namespace qscale {

/// More servers finish nothing more.
struct Stall {
  enum class Cause { jobs_untaken, jobs_unfinished, completions_flat, completions_fall };

  Cause cause = Cause::jobs_untaken;
  /// Above 0 while a fresh server has yet to show that the fault is not the others'.
  int least = 0;
  int most = 0;
};

/// An interval, as far as it is measured.
struct StallSigns {
  Seconds time{};
  Seconds elapsed{};
  Seconds setup_time{};
  /// How long a sign must last to be more than a worker's pause or a late reading.
  Seconds patience{};
  int on = 0;
  int coming = 0;
  int serving = 0;  ///< On or draining.
  bool is_at_max = false;
  double jobs = 0;  ///< Whichever the source counts.
  double jobs_change = 0;
  std::optional<double> waiting;
  std::optional<double> running;
  std::optional<double> ended;
  std::optional<Seconds> job_time;
};

}  // namespace qscale
