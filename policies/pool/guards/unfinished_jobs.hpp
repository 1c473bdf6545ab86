#pragma once

#include "policies/pool/guards/stall.hpp"

namespace qscale {

/// Finds a pool whose busy servers finish nothing, as when a database behind them stalls. Only the
/// jobs so far, or `longest_job`, tell that from long jobs.
class UnfinishedJobs {
 public:
  std::optional<Stall> observe(const StallSigns& signs, std::optional<Seconds> longest_job);

 private:
  /// The time since a job last ended, or there was none.
  struct Silence {
    Seconds began{};
    int on = 0;
    std::optional<Seconds> usual;    ///< The longest that the earlier jobs explain.
    std::optional<Seconds> grew_at;  ///< When the first further server was on.
    Seconds last_arrival{};
    std::optional<int> held_size;
  };

  std::optional<Silence> silence_;
  Seconds longest_silence_{};  ///< Fading.
};

}  // namespace qscale
