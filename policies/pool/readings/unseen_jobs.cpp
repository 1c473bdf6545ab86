#include "policies/pool/readings/unseen_jobs.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

// Spans are in windows.
constexpr double guess_span = 0.5;
constexpr double rate_span = 0.125;
/// The share by which the guess is lowered for each window without a queue. A pool that has fallen
/// idle is then empty after about seven windows.
constexpr double sinking_per_window = 0.05;

/// Counters and gauges are read up to an interval apart, in which chance moves the jobs present by
/// less than this many square roots of the arrivals.
constexpr double skewed_deviations = 5;

}  // namespace

double RunningJobsGuess::next(bool has_queue, double capacity, double rate, double seconds,
                              double window) {
  quick_rate_.add(rate, seconds, rate_span * window);
  if (has_queue) {
    quiet_windows_ = 0;
  } else if (rate > 0) {
    quiet_windows_ += seconds / window;
  }
  double running = capacity;
  if (!has_queue && running_.seen > 0) {
    const double per_rate = slow_rate_.value > 0 ? running_.value / slow_rate_.value : 0;
    const double kept = std::max(0.0, 1 - sinking_per_window * (1 + quiet_windows_));
    running = std::min(capacity, quick_rate_.value * per_rate * kept);
  }
  // However often it is read, it sinks at one pace.
  const double weight = std::min(seconds, guess_span * window / 2);
  running_.seen = slow_rate_.seen = running_.seen > 0 ? guess_span * window : 0;
  running_.add(running, weight, guess_span * window);
  slow_rate_.add(quick_rate_.value, weight, guess_span * window);
  return running;
}

double MissingJobs::add(double unexplained, double arrivals, double unseen) {
  const double slack = skewed_deviations * std::sqrt(1 + arrivals) + unseen;
  doubtful_ = std::max(doubtful_ + unexplained, -slack);
  const double certain = std::max(0.0, doubtful_ - slack);
  doubtful_ -= certain;
  return certain;
}

}  // namespace qscale
