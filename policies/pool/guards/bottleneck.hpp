#pragma once

#include <map>
#include <optional>

#include "policies/pool/guards/stall.hpp"

namespace qscale {

/// Learns what the whole pool finishes at each size. If twice the servers finish no more, as behind
/// a shared database, it ends the growth. If they finish less, it steps back.
class Bottleneck {
 public:
  /// With a backlog, the jobs that end are all that this size can finish.
  std::optional<Stall> observe(const StallSigns& signs, bool has_backlog, bool is_silent);
  /// The pool has doubled, and what it now finishes is not known yet.
  bool is_in_doubt() const { return is_in_doubt_; }

 private:
  struct Sample {
    Seconds began{};
    int fewest = 0;  ///< Servers.
    int most = 0;
    Seconds backlog_time{};
    bool had_backlog = false;  ///< For most of its time.
    bool had_room = false;     ///< At any moment.
    double ended = 0;
    double growth = 0;  ///< Of the jobs that the source counts.
    double rate = 0;
  };

  void judge(const Sample& latest, const StallSigns& signs);

  Sample open_;
  std::map<int, Sample> by_size_;
  std::optional<Stall> finding_;
  Seconds finding_ends_{};
  double rate_before_ = 0;  ///< Stepping back.
  double shortfall_ = 0;    ///< In jobs, since then.
  bool is_in_doubt_ = false;
};

}  // namespace qscale
