#include "policies/pool/guards/bottleneck.hpp"

#include <algorithm>
#include <utility>

namespace qscale {
namespace {

/// So many jobs give a rate to within 10%, where twice the servers should double it.
constexpr double jobs_in_sample = 100;
/// Rates within this factor count as the same.
constexpr double same_rate = 1.2;
/// Below `max`, a pool steps back only once it has grown by this factor in vain.
constexpr double growth_that_was_tried = 3;
/// In patiences: how long a sample or a finding holds. More servers then get another try.
constexpr double sample_life = 20;

}  // namespace

std::optional<Stall> Bottleneck::observe(const StallSigns& signs, bool has_backlog,
                                         bool is_silent) {
  const Seconds life = sample_life * signs.patience;
  if (signs.time >= finding_ends_) finding_.reset();
  std::erase_if(by_size_, [&](const auto& each) { return each.second.began + life < signs.time; });
  if (finding_ && finding_->cause == Stall::Cause::completions_fall && has_backlog) {
    const double due = rate_before_ / same_rate * signs.elapsed.count();
    shortfall_ = std::max(0.0, shortfall_ + due - signs.ended.value_or(0));
    // Stepping back does harm, so the jobs have become longer and the earlier samples mislead.
    if (shortfall_ > jobs_in_sample / 4 + due) *this = {};
  }
  open_.ended += signs.ended.value_or(0);
  open_.growth += signs.jobs_change;
  open_.fewest = std::min(open_.fewest, signs.serving);
  open_.most = std::max(open_.most, signs.serving);
  if (has_backlog) open_.backlog_time += signs.elapsed;
  open_.had_room = open_.had_room || !has_backlog;
  const Seconds length = signs.time - open_.began;
  const Sample fresh{signs.time, signs.serving, signs.serving};
  // A sample counts for one size, and a time in which nothing ends says nothing of any.
  if (is_silent || length > life || open_.most > 1 + same_rate * open_.fewest) {
    open_ = fresh;
  } else if (open_.ended >= jobs_in_sample && length >= signs.patience / 2) {
    Sample latest = std::exchange(open_, fresh);
    latest.rate = latest.ended / length.count();
    // A queue that is only inferred flickers.
    latest.had_backlog = 2 * latest.backlog_time > length;
    // Without a backlog, this size might have finished more.
    Sample& known = by_size_[latest.most];
    if (latest.had_backlog && known.had_backlog && known.rate > 0)
      latest.rate = (latest.rate + known.rate) / 2;
    if (latest.had_backlog || latest.rate > known.rate) known = latest;
    if (latest.had_backlog) judge(latest, signs);
  }
  is_in_doubt_ = !by_size_.empty() && 2 * by_size_.begin()->first <= signs.on &&
                 !(by_size_.rbegin()->second.had_backlog && by_size_.rbegin()->first >= signs.on);
  return finding_;
}

void Bottleneck::judge(const Sample& latest, const StallSigns& signs) {
  using enum Stall::Cause;
  if (finding_ && finding_->cause == completions_fall) {
    // The trouble may have passed, so a backlog that still grows gets more servers again soon.
    if (latest.most <= finding_->most && latest.growth > 0)
      finding_ends_ = std::min(finding_ends_, signs.time + sample_life / 4 * signs.patience);
    return;
  }
  const auto rate_of = [](const auto& each) { return each.second.rate; };
  const double best = rate_of(*std::ranges::max_element(by_size_, {}, rate_of));
  const auto fewest_as_good_as = [&](double rate) {
    return std::ranges::find_if(by_size_,
                                [&](const auto& each) { return same_rate * rate_of(each) >= rate; })
        ->first;
  };
  // A finding stands until the rate is clearly better than it took to make it.
  if (2 * fewest_as_good_as(latest.rate / (finding_ ? same_rate : 1)) > latest.fewest)
    return finding_.reset();
  // Jobs that have become longer look the same at first, and more servers cure those.
  const bool has_tried_growth =
      signs.is_at_max || growth_that_was_tried * fewest_as_good_as(best) <= latest.fewest;
  if (best > same_rate * latest.rate && has_tried_growth) {
    finding_ = {.cause = completions_fall, .most = fewest_as_good_as(best) + 1};
    rate_before_ = latest.rate;
    shortfall_ = 0;
  } else if (!finding_ && !latest.had_room &&
             !by_size_.at(fewest_as_good_as(latest.rate)).had_room) {
    finding_ = {.cause = completions_flat, .most = signs.coming};
  } else {
    return;
  }
  finding_ends_ = signs.time + sample_life * signs.patience;
}

}  // namespace qscale
