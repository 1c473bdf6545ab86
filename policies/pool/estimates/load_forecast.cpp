#include "policies/pool/estimates/load_forecast.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

/// Counted arrivals are free of the noise of job sizes, but blind to a change in them. For long
/// jobs they have this share in the load, and for those that end between two readings nearly all.
constexpr double least_trust_in_arrivals = 0.45;
/// The middle of the time that a forecast is for, in lead times.
constexpr double leads_ahead = 1.25;
/// Noise fades, a surge stays, a trend goes on, and so do the rises that came at this time before.
constexpr std::array first_beliefs{0.1, 0.4, 1.0, 1.0, 0.0, 0.5, 0.5, 0.5};
/// The share of the quick mean's noise that lasts into the next moments.
constexpr double lasting_noise = 0.2;

// In windows.
constexpr double recent_windows = 25;
constexpr double fit_windows = 400;

// In usual errors.
/// A rise beyond this is a surge.
constexpr double unusual = 2;
/// A mean further from the level is of another time, and a greater miss is a burst. Neither may
/// outweigh all else.
constexpr double outlying = 3;

}  // namespace

LoadForecast::LoadForecast() : fit_(first_beliefs, recent_windows) {}

double LoadForecast::error() const { return std::sqrt(squared_excess_.value); }

void LoadForecast::observe(const PoolInterval& interval, const PoolTiming& timing,
                           const JobSizeMeter& sizes, double slowdown, double time) {
  const double width = sizes.width();
  double busy = interval.busy / slowdown;
  double growth = (interval.needed_change + interval.refused_demand() * width) / interval.seconds;
  if (interval.counted && width == 1) {
    const double by_gauge =
        (1 - least_trust_in_arrivals) * std::min(timing.service / interval.seconds, 1.0);
    busy *= by_gauge;
    growth = std::lerp(interval.arrivals / interval.seconds, growth, by_gauge);
  }
  std::array<double, spans.size()> means{};
  for (std::size_t index = 0; index < spans.size(); ++index) {
    const double span = spans[index] * timing.window;
    Average& average = averages_[index];
    means[index] =
        std::max(0.0, average.busy.add(busy, interval.seconds, span) +
                          timing.service * average.growth.add(growth, interval.seconds, span));
  }
  // Until jobs have ended, their time is only the age of those that run.
  const double sample = busy + (sizes.is_known() ? timing.service * growth : 0);
  in_step_.add(sample, interval.seconds, timing.window);
  if (history_.add(time, interval.seconds, sample)) {
    hours_.compare(history_);
    days_.compare(history_);
  }
  age_ += interval.seconds;

  const auto [quick_mean, level, slow_mean] = means;
  // By how much the quick mean strays by chance.
  const double noise = std::sqrt((level + 1) * width * std::max(timing.service, interval.seconds) /
                                 (2 * spans[0] * timing.window));
  const double scale = std::max(noise, std::sqrt(squared_error_.value));
  Features features{};
  features[quick] = quick_mean - level;
  features[slow] = std::clamp(slow_mean - level, -outlying * scale, outlying * scale);
  features[surge] = std::max(0.0, features[quick] - unusual * scale);
  features[trend] = std::max(0.0, level - slow_mean - noise);
  features[hour_rise] = hourly_.rise;
  features[day_rise] = daily_.rise;
  features[hour_surge] = std::max(0.0, hourly_.rise - unusual * noise);
  features[day_surge] = std::max(0.0, daily_.rise - unusual * noise);
  latest_ = {features, level, std::max(0.0, level + fit_.predict(features)),
             age_ < timing.window ? 0 : scale};
  present_ = quick_mean;
  likely_ = level + std::lerp(features[surge], features[quick], lasting_noise);
}

void LoadForecast::learn(const Forecast& made, double outcome, double windows) {
  const double miss =
      std::abs(outcome - made.level - fit_.predict(made.features)) / (outlying * made.scale);
  const double strongest =
      std::ranges::max(made.features, {}, [](double each) { return std::abs(each); }) / outlying;
  const double weight =
      windows / (made.scale * made.scale + strongest * strongest) / std::max(miss, 1.0);
  fit_.add(made.features, outcome - made.level, weight, kept_share(windows, fit_windows));
  fit_.refine();
  const double excess = present_ - made.ahead;
  squared_excess_.add(excess > 0 ? excess * excess : 0, windows, recent_windows);
  squared_error_.add(excess * excess, windows, recent_windows);
}

void LoadForecast::review(const PoolTiming& timing, double seconds, double time) {
  const double steps_ago =
      std::min(leads_ahead * timing.lead / seconds, static_cast<double>(made_.size() - 1));
  const Forecast& due = made_[static_cast<std::size_t>(steps_ago)];
  if (due.scale > 0) learn(due, in_step_.value, seconds / timing.window);
  in_step_ = {};
  std::shift_right(made_.begin(), made_.end(), 1);
  made_.front() = latest_;
  hourly_ = hours_.look_ahead(history_, time, timing, load());
  daily_ = days_.look_ahead(history_, time, timing, load());
}

}  // namespace qscale
