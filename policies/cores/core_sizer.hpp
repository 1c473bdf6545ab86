#pragma once

#include <optional>

#include "analysis/estimators/load_estimator.hpp"
#include "policies/cores/joint_planner.hpp"
#include "policies/pool/pool_plan.hpp"

namespace qscale {

/// What the active CPUs of a pool did in one period.
struct CorePeriod {
  Seconds duration{};
  int cores = 1;  ///< Active throughout.
  double job_seconds = 0;
  double busy_seconds = 0;
  double speed = 1;  ///< The mean while busy.
};

/// Follows the joint plan as the load changes. It grows at once, and moves for a mere saving only
/// after that has been on offer for a whole window. Reads no clock and does no I/O.
///
/// The load is work at top speed, which neither cores nor speeds alter. So what the frequency
/// controller does cannot move the pool, and the two have nothing to fight over.
class CoreSizer {
 public:
  explicit CoreSizer(CoreSystem system) : planner_(std::move(system)) {}

  PoolPlan plan(const CorePeriod& period);
  /// For the frequency controller, while that many cores are active.
  ParkingTerms terms(int cores);
  /// After a gap in the readings: nothing shrinks until another whole window has been seen.
  void interrupt() { offer_.reset(); }
  /// Keeps the estimates.
  void reconfigure(CoreSystem system);
  const CoreSystem& system() const { return planner_.system(); }

 private:
  struct Totals {
    double seconds = 0;
    double cpu_seconds = 0;
    double job_seconds = 0;
    double busy_seconds = 0;
    double work = 0;
    double waited_seconds = 0;

    bool saturated() const;
  };
  struct Offer {
    int from = 0;
    Seconds age{};           ///< Of its latest window.
    int most_proposed = 0;   ///< In that window.
    std::optional<int> due;  ///< The same for the last whole one.
  };

  std::optional<ScoredWindow> add_to_window(const Totals& step, int cores);
  void hold_wait_target(const Totals& step, int cores);
  int cores_to_end_saturation(const Totals& step, int cores) const;
  int follow_saving(const CorePeriod& period);
  double load_with_margin() const { return load_.mean() + load_.standard_error(); }

  JointPlanner planner_;
  LoadEstimator load_;
  bool has_load_ = false;
  Totals window_;
  Measures window_prediction_;
  double recent_load_ = 0;  ///< Over the last seconds, whatever the estimator makes of them.
  Seconds saturated_for_{};
  std::optional<Offer> offer_;

  // Over about the last minute.
  double waited_seconds_ = 0;
  double work_ = 0;
  double excess_waited_seconds_ = 0;
  int least_cores_ = 1;  ///< Raised where jobs wait longer than the model says.
  Seconds least_cores_age_{};
};

}  // namespace qscale
