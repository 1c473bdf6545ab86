#include "policies/pool/guards/untaken_jobs.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

/// The pool keeps this many servers for each job that has run at once lately, and one more.
constexpr double room_for_running_jobs = 1.5;
/// In patiences: how long a peak of running jobs counts.
constexpr double peak_memory = 5;
/// One more than a single hung server, which would take no job either.
constexpr int fewest_in_stall = 2;
/// A backlog that falls below this share is being taken after all.
constexpr double backlog_that_stands = 0.8;
/// Workers that pause between short jobs look idle, too. Fewer of those get less done: this share
/// of the work is beyond chance.
constexpr double work_that_was_lost = 0.7;
/// In patiences: more than any setup that succeeds takes.
constexpr double wait_for_fresh_server = 5;
/// In patiences: after this, a full-size pool gets another try.
constexpr double longest_untaken_hold = 100;

}  // namespace

std::optional<Stall> UntakenJobs::observe(const StallSigns& signs) {
  // A server that has just come has no count yet.
  if (!signs.running && last_ && signs.time - last_->time < signs.patience) return finding();
  if (!signs.running || signs.waiting.value_or(0) < 1) {
    *this = {};
    return std::nullopt;
  }
  measure_work(signs);
  fewest_on_ = last_ ? std::min(fewest_on_, signs.on) : signs.on;
  has_grown_ = has_grown_ || signs.on > fewest_on_;
  last_ = signs;

  // Only a server with no job at all counts, since `slots` may be set too high.
  const bool one_is_idle = *signs.running <= signs.on - 1;
  const Moment now{signs.time, *signs.waiting, work_};
  if (one_is_idle) last_idle_ = signs.time;
  const bool is_over = found_ && is_disproved(signs);
  if (is_over) found_.reset();
  if (is_over || !one_is_idle) idle_since_.reset();
  if (one_is_idle && (!idle_since_ || now.waiting < backlog_that_stands * idle_since_->waiting))
    idle_since_ = now;
  if (!found_ && idle_since_ && signs.time - idle_since_->time >= patience_factor_ * signs.patience)
    found_ = now;
  return finding();
}

std::optional<Stall> UntakenJobs::finding() const {
  if (!found_) return std::nullopt;
  // A pool at its max has no room for a fresh server.
  const bool has_tried =
      has_grown_ || last_->time - found_->time >= wait_for_fresh_server * last_->patience;
  if (!has_tried) return Stall{.least = fewest_on_ + 1, .most = fewest_on_ + 1};
  return Stall{.most = std::max(fewest_in_stall,
                                static_cast<int>(std::lround(room_for_running_jobs * peak_)) + 1)};
}

void UntakenJobs::measure_work(const StallSigns& signs) {
  const Seconds elapsed = signs.elapsed;
  peak_ = std::max(*signs.running, peak_ * std::exp(-elapsed / (peak_memory * signs.patience)));
  const double work = signs.ended ? *signs.ended / elapsed.count() : *signs.running;
  work_ += (work - work_) * -std::expm1(-elapsed / signs.patience);
}

bool UntakenJobs::is_disproved(const StallSigns& signs) {
  // Work also falls when fewer jobs come, but then the backlog stays as it is.
  const bool has_harmed = work_ < work_that_was_lost * found_->work &&
                          backlog_that_stands * *signs.waiting > found_->waiting;
  if (has_harmed) patience_factor_ *= 2;
  return has_harmed || *signs.waiting < backlog_that_stands * found_->waiting ||
         signs.time - last_idle_ >= signs.patience ||
         signs.time - found_->time >= longest_untaken_hold * signs.patience;
}

}  // namespace qscale
