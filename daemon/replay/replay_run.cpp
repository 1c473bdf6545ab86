#include "daemon/replay/replay_run.hpp"

#include <algorithm>

#include "daemon/replay/replay_intervals.hpp"

namespace qscale {

ReplayRun::ReplayRun(Replays replays, Track* extra_track, MarkTaker* extra_taker,
                     ProgressLine& progress)
    : replays_(std::move(replays)), progress_(progress) {
  for (const auto& replay : replays_) tracks_.push_back(replay.get());
  if (extra_track != nullptr) tracks_.push_back(extra_track);
  if (extra_taker != nullptr) takers_.push_back(extra_taker);
  for (MarkTaker* taker : takers_) taker->take({0, std::vector<ReplayTotals>(tracks_.size())});
}

void ReplayRun::admit(const Job& job) {
  if (job.arrival > next_mark_) take_marks_before(job.arrival);
  now_ = job.arrival;
  for (const auto& replay : replays_) replay->admit(job);
  if (++jobs_ % 4096 == 0) progress_.replayed(jobs_, Seconds(now_));
}

void ReplayRun::run_until(double time) {
  take_marks_before(time);
  now_ = std::max(now_, time);
  for (const auto& replay : replays_) replay->run_until(now_);
}

void ReplayRun::take_marks_before(double time) {
  while (true) {
    next_mark_ = std::ranges::min(takers_, {}, &MarkTaker::next_time)->next_time();
    if (next_mark_ >= time) return;
    const TimelineMark mark = mark_at(next_mark_);
    for (MarkTaker* taker : takers_) {
      if (taker->next_time() == mark.time) taker->take(mark);
    }
    progress_.replayed(jobs_, Seconds(mark.time));
  }
}

TimelineMark ReplayRun::mark_at(double time) {
  TimelineMark mark{time};
  for (Track* track : tracks_) mark.tracks.push_back(track->totals_at(time));
  return mark;
}

std::vector<ReplayResult> ReplayRun::finish(Seconds policy_memory) {
  if (now_ > 0) {
    const TimelineMark last = mark_at(now_);
    for (MarkTaker* taker : takers_) taker->take(last);
  }
  std::vector<ReplayResult> results;
  for (const auto& replay : replays_) {
    ReplayResult result = replay->finish();
    const double memory = std::max(policy_memory.count(), 10 * result.mean_response_seconds);
    result.half_widths = batch_intervals(timeline_, results.size(), memory);
    results.push_back(std::move(result));
  }
  return results;
}

}  // namespace qscale
