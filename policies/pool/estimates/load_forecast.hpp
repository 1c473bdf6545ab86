#pragma once

#include <array>

#include "analysis/estimators/fading.hpp"
#include "analysis/estimators/online_regression.hpp"
#include "policies/pool/estimates/season.hpp"
#include "policies/pool/readings/job_size_meter.hpp"

namespace qscale {

/// Forecasts the load, in slots that are busy at full speed, one lead time ahead. It starts from
/// the mean of the last window and corrects that by a few features, each as far as it has been
/// right.
class LoadForecast {
 public:
  LoadForecast();

  /// `slowdown` is that of the jobs now running, and `time` is
  /// on the pool's wall clock.
  void observe(const PoolInterval& interval, const PoolTiming& timing, const JobSizeMeter& sizes,
               double slowdown, double time);
  /// Learns from the forecasts that have fallen due. Call it after each step of these `seconds`.
  void review(const PoolTiming& timing, double seconds, double time);

  /// The load to be ready for.
  double load() const { return std::max(latest_.ahead, likely_); }
  /// The load that is likeliest for the next moments.
  double likely_load() const { return likely_; }
  /// The load of the last moments, which is noisy.
  double present() const { return present_; }
  /// The mean of the last window.
  double level() const { return latest_.level; }
  /// By how much the load has lately exceeded its forecasts, as a standard deviation.
  double error() const;
  /// The same for this time of earlier hours or days.
  double seasonal_risk() const { return std::max(hourly_.risk, daily_.risk); }

  LoadHistory& history() { return history_; }
  /// What is worth keeping across a restart, beside the history.
  void fields(auto& archive) { archive(hours_, days_, fit_); }

 private:
  /// Of the quick mean, the level and the slow mean, in windows.
  static constexpr std::array spans{0.25, 1.0, 4.0};

  enum Feature : std::size_t {
    quick,       // The quick mean, less the level.
    slow,        // The same for the slow one.
    surge,       // The quick mean's excess, where that is beyond the usual errors.
    trend,       // The level's excess over the slow mean, where that is beyond chance.
    hour_rise,   // See Precedent.
    day_rise,    // Likewise.
    hour_surge,  // Those rises, where they are beyond chance.
    day_surge,
    feature_count
  };
  using Features = std::array<double, feature_count>;

  /// Load is busy slots plus the service time by the growth in jobs, so a full pool does not hide
  /// it. The parts are kept apart, so that a better service time mends the past too.
  struct Average {
    FadingMean busy;
    FadingMean growth;
  };
  struct Forecast {
    Features features{};
    double level = 0;
    double ahead = 0;
    double scale = 0;  ///< The error to be expected of it. 0 if it is too early to tell.
  };

  void learn(const Forecast& made, double outcome, double windows);

  std::array<Average, spans.size()> averages_{};
  LoadHistory history_;
  Season hours_{60, 24};
  Season days_{24 * 60, LoadHistory::kept_days};
  Precedent hourly_;
  Precedent daily_;

  OnlineRegression fit_;
  Forecast latest_;
  std::array<Forecast, 2 * steps_per_setup> made_{};  ///< One a step, newest first.
  FadingMean squared_excess_;
  FadingMean squared_error_;
  FadingMean in_step_;
  double age_ = 0;
  double present_ = 0;
  double likely_ = 0;
};

}  // namespace qscale
