#pragma once

#include "policies/pool/pool_controller.hpp"
#include "policies/pool/sizing_policy.hpp"

namespace qscale {

/// Predicts each window before it begins, and sets what then happened beside it.
class PoolScorer {
 public:
  /// Takes in one interval, and fills in the decision's predictions and goal ratio.
  void score(const PoolView& view, SizingPolicy& policy, PoolDecision& decision);
  /// Drops the present window, as it has a gap.
  void interrupt() { window_.reset(); }
  void add(const ScoredWindow& window) { scores_.add(window); }
  const Scorecard& scores() const { return scores_; }

 private:
  /// Integrals over time.
  struct Tally {
    double seconds = 0;
    double jobs = 0;
    double waiting = 0;
    double busy = 0;
    double serving = 0;
    double arrivals = 0;
    bool counted = true;
  };

  struct Window {
    double length = 0;
    bool steering = false;
    Measures predicted;
    double predicted_servers = 0;
    // The model's waiting jobs, in two parts.
    double backlog = 0;
    double by_chance = 0;
    Tally seen;
  };

  Window open(const PoolView& view, SizingPolicy& policy, int size) const;
  void close(const Window& window);

  Scorecard scores_;
  std::optional<Window> window_;
  // Fading sums over the earlier windows.
  double backlog_ = 0;
  double by_chance_ = 0;
  double seen_waiting_ = 0;
  double seen_arrivals_ = 0;
  double windows_ = 0;
  std::optional<double> recent_wait_;
};

}  // namespace qscale
