#pragma once

#include <array>
#include <optional>

#include "policies/pool/pool_meter.hpp"
#include "policies/pool/pool_timing.hpp"

namespace qscale {

/// Forecasts the load, in busy servers, one setup time ahead. It keeps averages from quick to slow,
/// and trusts each by how well it has been forecasting.
class LoadForecast {
 public:
  /// `width` is the servers that a job holds.
  void observe(const PoolInterval& interval, const PoolTiming& timing, double width);
  /// Scores the forecasts that were made one setup time ago. Call it once a step.
  void review(const PoolTiming& timing);

  /// The load to be ready for. In a lull, that is the one from before.
  double load() const { return load_; }
  /// The load that is likeliest for the next moments.
  double likely_load() const { return in_lull() ? present_ : load_; }
  /// The load has collapsed, and may well return as suddenly.
  bool in_lull() const { return lull_seconds_.has_value(); }

 private:
  static constexpr std::size_t average_count = 8;
  using PerAverage = std::array<double, average_count>;

  /// Load is busy servers plus the service time by the growth in jobs, so a full pool does not hide
  /// it. The parts are kept apart, so that a better service time mends the past too.
  struct Average {
    double busy = 0;
    double growth = 0;

    void follow(const Average& sample, double share);
    double work(double service_time) const { return busy + service_time * growth; }
    double load(double service_time) const;
  };

  /// By how much the quick average strays by chance at this load.
  static double noise(double load, const PoolTiming& timing, double width);
  void watch_for_lull(double seconds, const PoolTiming& timing, double width);

  std::array<Average, average_count> averages_{};
  Average quick_;
  Average in_step_;
  double step_seconds_ = 0;
  double age_ = 0;
  std::optional<double> lull_seconds_;

  PerAverage forecasts_{};
  PerAverage errors_{};
  PerAverage weights_{1};
  std::array<PerAverage, steps_per_setup + 1> past_forecasts_{};
  std::size_t steps_ = 0;
  double load_ = 0;
  double present_ = 0;
  double squared_excess_ = 0;  ///< Of the present load over the forecast.
};

}  // namespace qscale
