#include "policies/pool/guards/unfinished_jobs.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

/// Even one exponential job lasts this many means only twice in a billion.
constexpr double means_without_end = 20;
/// For sizes with a longer tail, and counters that are updated in steps.
constexpr double beyond_longest_silence = 3;
constexpr Seconds silence_memory{7 * 86400};
/// Without `longest_job` they may be long jobs after all, so the limit doubles each time that the
/// silence has lasted this many of the usual ones.
constexpr double silences_to_double = 10;

}  // namespace

std::optional<Stall> UnfinishedJobs::observe(const StallSigns& signs,
                                             std::optional<Seconds> longest_job) {
  const Seconds length = silence_ ? signs.time - silence_->began : Seconds(0);
  longest_silence_ *= std::exp(-signs.elapsed / silence_memory);
  if (!silence_ || signs.ended != 0.0 || signs.jobs == 0 || signs.on == 0) {
    if (signs.ended > 0.0) longest_silence_ = std::max(longest_silence_, length);
    silence_ = {signs.time, signs.on};
    if (signs.job_time) {
      silence_->usual = std::max({signs.patience, means_without_end * *signs.job_time,
                                  beyond_longest_silence * longest_silence_});
    }
    return std::nullopt;
  }
  Silence& silence = *silence_;
  if (!silence.grew_at && signs.on > silence.on) silence.grew_at = signs.time;
  if (signs.jobs_change > 0) silence.last_arrival = signs.time;

  const auto usual = longest_job ? longest_job : silence.usual;
  if (!usual) return std::nullopt;
  // A batch of long jobs ends no job either, but it does not keep growing.
  const bool is_stalled = silence.grew_at && signs.time - *silence.grew_at >= *usual &&
                          signs.time - silence.last_arrival < *usual / 2;
  if (is_stalled && !silence.held_size) silence.held_size = signs.coming;
  if (!silence.held_size) return std::nullopt;
  const double doublings = longest_job ? 0 : std::floor(length / (silences_to_double * *usual));
  return Stall{.cause = Stall::Cause::jobs_unfinished,
               .most = static_cast<int>(std::min(*silence.held_size * std::exp2(doublings), 1e9))};
}

}  // namespace qscale
