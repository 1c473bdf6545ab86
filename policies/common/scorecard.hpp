#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "analysis/support/units.hpp"
#include "policies/common/measures.hpp"

namespace qscale {

/// One window of a controller's life: what was predicted before it, and what then happened.
struct ScoredWindow {
  Seconds duration{};
  Measures predicted;
  Measures observed;
};

/// A mean over the recent windows, with its 95% confidence interval once there are enough of them.
struct RecentMean {
  double mean = 0;
  std::optional<double> half_width;
};

/// Keeps predictions beside observations. Never allocates.
class Scorecard {
 public:
  using Member = std::optional<double> Measures::*;

  void add(const ScoredWindow& window);

  /// Empty before the first window.
  const ScoredWindow& latest() const { return recent_[(count_ + kept - 1) % kept]; }
  std::size_t windows() const { return count_; }

  double predicted_job_seconds() const { return predicted_job_seconds_; }
  double observed_job_seconds() const { return observed_job_seconds_; }

  /// Over the last 60 windows. The interval is by batch means, as neighbouring windows correlate.
  std::optional<RecentMean> recent_observed(Member member) const;
  /// Predicted minus observed over the last 60 windows, relative to the larger of the two.
  std::optional<double> recent_error(Member member) const;

 private:
  static constexpr std::size_t kept = 60;

  std::array<ScoredWindow, kept> recent_{};
  std::size_t count_ = 0;
  double predicted_job_seconds_ = 0;
  double observed_job_seconds_ = 0;
};

}  // namespace qscale
