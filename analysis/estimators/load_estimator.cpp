#include "analysis/estimators/load_estimator.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {

void LoadEstimator::add(double work, double busy) {
  // Work spills over into the next window or two, so neighbours would understate the noise.
  constexpr std::size_t independent_after = 3;
  const bool has_previous = seen_ > 0;
  const double step =
      work - newest_first_[std::clamp<std::size_t>(seen_, 1, independent_after) - 1].work;
  ++seen_;
  std::shift_right(newest_first_.begin(), newest_first_.end(), 1);
  newest_first_[0] = {work, busy};
  count_ = std::min(count_ + 1, newest_first_.size());
  forget_before_change();
  if (has_previous) {
    constexpr double memory_in_windows = 30;
    variance_weight_ = std::min(variance_weight_ + 1, memory_in_windows);
    variance_ += (step * step / 2 - variance_) / variance_weight_;
  }
}

double LoadEstimator::standard_error() const {
  // Until the noise has been seen, assume that it is a fifth of the signal.
  const double deviation = variance_weight_ < 3 ? mean() / 5 : std::sqrt(variance_);
  return count_ == 0 ? 0 : deviation / std::sqrt(static_cast<double>(count_));
}

double LoadEstimator::mean_speed() const {
  const double busy = sum(&Sample::busy);
  return busy > 0 ? sum(&Sample::work) / busy : 1;
}

double LoadEstimator::sum(double Sample::*member) const {
  double total = 0;
  for (std::size_t age = 0; age < count_; ++age) total += newest_first_[age].*member;
  return total;
}

void LoadEstimator::forget_before_change() {
  // Believing in a rise costs some power, and believing in a fall costs latency.
  constexpr double errors_for_rise = 3.5;
  constexpr double errors_for_fall = 4;
  // Replay runs this for every simulated second, and divisions would be most of its time.
  static constexpr auto reciprocals = [] {
    std::array<double, std::tuple_size_v<decltype(newest_first_)>> table{};
    for (std::size_t count = 1; count < table.size(); ++count)
      table[count] = 1.0 / static_cast<double>(count);
    return table;
  }();
  const double all = sum(&Sample::work);
  if (all == 0) return;
  double strongest = 1;
  std::size_t keep = count_;
  double recent_sum = 0;
  for (std::size_t recent = 1; recent < count_; ++recent) {
    recent_sum += newest_first_[recent - 1].work;
    const double per_newer = reciprocals[recent];
    const double per_older = reciprocals[count_ - recent];
    const double change = recent_sum * per_newer - (all - recent_sum) * per_older;
    // One long job can fill a window or two, so the noise of a few windows has a heavy tail.
    const double errors = (change > 0 ? errors_for_rise : errors_for_fall) + 3 * per_newer;
    const double explained = errors * errors * (variance_ * (per_newer + per_older) + 1e-6);
    if (change * change > strongest * explained) {
      strongest = change * change / explained;
      keep = recent;
    }
  }
  count_ = keep;
}

}  // namespace qscale
