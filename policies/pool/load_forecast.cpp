#include "policies/pool/load_forecast.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace qscale {
namespace {

// Spans are in windows.
constexpr double quick_span = 0.25;
constexpr double error_span = 25;
double average_span(std::size_t index) { return static_cast<double>(1U << index) / 8; }

/// Counted arrivals are free of the noise of job sizes, but blind to a change in them.
constexpr double trust_in_arrivals = 0.4;

/// The average that stands for the load before a lull.
constexpr std::size_t usual_average = 5;
// Shares of that load.
constexpr double lull_begins_below = 0.25;
constexpr double lull_ends_above = 0.6;

}  // namespace

void LoadForecast::Average::follow(const Average& sample, double share) {
  share = std::min(share, 1.0);
  busy += share * (sample.busy - busy);
  growth += share * (sample.growth - growth);
}

double LoadForecast::Average::load(double service_time) const {
  return std::max(0.0, work(service_time));
}

double LoadForecast::noise(double load, const PoolTiming& timing, double width) {
  return std::sqrt(load * width * timing.service / (2 * quick_span * timing.window));
}

void LoadForecast::observe(const PoolInterval& interval, const PoolTiming& timing, double width) {
  Average sample{interval.busy, interval.needed_change / interval.seconds};
  if (interval.counted && width == 1) {
    sample.follow({0, interval.arrivals / interval.seconds}, trust_in_arrivals);
  }
  age_ += interval.seconds;
  quick_.follow(sample, interval.seconds / std::min(age_, quick_span * timing.window));
  present_ = quick_.load(timing.service);
  watch_for_lull(interval.seconds, timing, width);
  if (in_lull()) return;

  step_seconds_ += interval.seconds;
  in_step_.follow(sample, interval.seconds / step_seconds_);
  load_ = 0;
  for (std::size_t index = 0; index < average_count; ++index) {
    const double span = std::min(age_, average_span(index) * timing.window);
    averages_[index].follow(sample, interval.seconds / span);
    forecasts_[index] = averages_[index].load(timing.service);
    load_ += weights_[index] * forecasts_[index];
  }
  // Trust takes a setup time to shift, which is too late for a surge. But where bursts are the
  // rule, one more is no surge.
  const double excess = present_ - load_;
  const double usual_excess = std::max(noise(load_ + 1, timing, width), std::sqrt(squared_excess_));
  load_ = std::max(load_, present_ - 3 * usual_excess);
  squared_excess_ += std::min(1.0, interval.seconds / std::min(age_, error_span * timing.window)) *
                     (excess * excess - squared_excess_);
}

void LoadForecast::watch_for_lull(double seconds, const PoolTiming& timing, double width) {
  const Average before = averages_[usual_average];
  const double usual = before.load(timing.service);
  if (!lull_seconds_) {
    if (age_ < timing.window || present_ >= lull_begins_below * usual) return;
    if (present_ >= usual - 3 * noise(usual, timing, width)) return;
    lull_seconds_ = 0;
    std::fill_n(averages_.begin(), usual_average, before);
    load_ = usual;
  } else if (present_ > lull_ends_above * usual) {
    lull_seconds_.reset();
  } else if ((*lull_seconds_ += seconds) > timing.longest_lull) {
    lull_seconds_.reset();
    averages_.fill(quick_);
    age_ = quick_span * timing.window;
    steps_ = 0;
  }
}

void LoadForecast::review(const PoolTiming& timing) {
  if (in_lull() || step_seconds_ <= 0) return;
  const double seconds = std::exchange(step_seconds_, 0);
  if (age_ < timing.window / 2) return;
  past_forecasts_[steps_++ % past_forecasts_.size()] = forecasts_;
  const std::size_t lag = std::max<std::size_t>(timing.lead_steps, 1);
  if (steps_ <= lag) return;

  const PerAverage& past = past_forecasts_[(steps_ - 1 - lag) % past_forecasts_.size()];
  const double share = std::min(1.0, seconds / (error_span * timing.window));
  for (std::size_t index = 0; index < average_count; ++index) {
    const double error = in_step_.work(timing.service) - past[index];
    errors_[index] += share * (error * error / (1 + load_) - errors_[index]);
  }
  // The more evidence, the more the best average stands out.
  const double sharpness = 2 * std::min(age_ / timing.window, error_span);
  const double least = std::ranges::min(errors_) + 1e-12;
  double total = 0;
  for (std::size_t index = 0; index < average_count; ++index) {
    weights_[index] = std::exp(sharpness * (1 - errors_[index] / least));
    total += weights_[index];
  }
  for (double& weight : weights_) weight /= total;
}

}  // namespace qscale
