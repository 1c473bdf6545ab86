#pragma once

#include "policies/pool/guards/stall.hpp"

namespace qscale {

/// Finds jobs that wait beside idle servers, such as those for a label that no worker has. The pool
/// then follows the jobs that do run. Long jobs cannot look like this, as they keep servers busy.
class UntakenJobs {
 public:
  std::optional<Stall> observe(const StallSigns& signs);

 private:
  struct Moment {
    Seconds time{};
    double waiting = 0;
    double work = 0;
  };

  std::optional<Stall> finding() const;
  void measure_work(const StallSigns& signs);
  bool is_disproved(const StallSigns& signs);

  std::optional<StallSigns> last_;
  double work_ = 0;    ///< Lately: completions a second, or else running jobs.
  double peak_ = 0;    ///< Of the running jobs, fading.
  int fewest_on_ = 0;  ///< Since jobs began to wait.
  bool has_grown_ = false;
  std::optional<Moment> idle_since_;
  Seconds last_idle_{};
  std::optional<Moment> found_;
  double patience_factor_ = 1;  ///< Doubles with each finding that proves wrong.
};

}  // namespace qscale
