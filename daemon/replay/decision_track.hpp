#pragma once

#include <optional>

#include "daemon/replay/replay_outcome.hpp"

namespace qscale {

/// What the readings say about one stretch of time.
struct ReadSpan {
  double seconds = 0;
  double load = 0;  ///< In servers, or in CPUs at top speed.
  Measures observed;
  Measures predicted;  ///< Before the span began.
};

/// Follows a controller through readings, one span at a time.
class DecisionTrack final : public Track {
 public:
  /// Within the coming span. `level` is in hertz, or a pool's servers.
  void choose(double level, double seconds);
  void count_switch() { ++decisions_.switches; }
  void end_span(const ReadSpan& span);

  /// For a `time` within the last span.
  ReplayTotals totals_at(double time) override;
  const ReadSpan& last_span() const { return span_; }
  double end_time() const { return start_ + span_.seconds; }
  const Decisions& decisions() const { return decisions_; }

 private:
  Decisions decisions_;
  WeightedSum coming_level_;
  ReplayTotals at_start_;
  double start_ = 0;
  ReadSpan span_;
  std::optional<double> level_;
};

/// Runs a controller on samples or on a recording.
class DecisionSource {
 public:
  virtual ~DecisionSource() = default;

  /// Adds one span to `track`. Returns false at the end.
  virtual bool next(DecisionTrack& track) = 0;
};

}  // namespace qscale
