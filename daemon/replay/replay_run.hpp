#pragma once

#include <memory>
#include <vector>

#include "daemon/replay/policy_replay.hpp"
#include "daemon/replay/progress_line.hpp"
#include "daemon/replay/timeline.hpp"

namespace qscale {

using Replays = std::vector<std::unique_ptr<PolicyReplay>>;

/// One pass over a trace: feeds every policy, and marks the timeline on the way.
class ReplayRun {
 public:
  /// The tracks are the replays and then `extra_track`. `extra_taker` gets marks as the timeline
  /// does. Either may be null, and must otherwise outlive the run.
  ReplayRun(Replays replays, Track* extra_track, MarkTaker* extra_taker, ProgressLine& progress);
  ReplayRun(const ReplayRun&) = delete;
  ReplayRun& operator=(const ReplayRun&) = delete;

  /// In order of arrival.
  void admit(const Job& job);
  /// See PolicyReplay.
  void run_until(double time);
  /// `policy_memory` is how long a policy's choice lingers, for the confidence intervals.
  std::vector<ReplayResult> finish(Seconds policy_memory);

  /// It ends at the last arrival, or the last time run until.
  const Timeline& timeline() const { return timeline_; }

 private:
  void take_marks_before(double time);
  TimelineMark mark_at(double time);

  Replays replays_;
  std::vector<Track*> tracks_;
  Timeline timeline_;
  std::vector<MarkTaker*> takers_{&timeline_};
  double next_mark_ = 0;
  double now_ = 0;
  std::size_t jobs_ = 0;
  ProgressLine& progress_;
};

}  // namespace qscale
