#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace qscale {

/// The mean load in each minute of the last weeks, by the pool's wall clock. So a change to summer
/// time leaves an hour's gap or rewrites an hour, and nine o'clock stays at nine.
class LoadHistory {
 public:
  /// Each weekday three times.
  static constexpr std::size_t kept_days = 21;
  /// With a day's margin, to compare the oldest of them.
  static constexpr std::int64_t kept_minutes = (kept_days + 1) * 24 * 60;

  /// For the `seconds` up to `time`. Returns whether a minute has been completed.
  bool add(double time, double seconds, double load);

  void postpone(double seconds);

  /// Nothing for a minute that was not seen. They count from 1970.
  std::optional<double> at(std::int64_t minute) const;
  /// Between two times in seconds. Nothing unless most of it was seen.
  std::optional<double> mean(double from, double to) const;
  std::int64_t last_minute() const { return last_; }

  /// What is worth keeping across a restart.
  void fields(auto& archive) { archive(first_, last_, loads_); }

 private:
  void store(std::int64_t minute, double load);

  std::vector<float> loads_;  ///< A ring that begins at `first_`. What was not seen is negative.
  std::int64_t first_ = 0;
  std::int64_t last_ = 0;

  std::int64_t open_minute_ = 0;
  double open_seconds_ = 0;
  double open_work_ = 0;
};

}  // namespace qscale
