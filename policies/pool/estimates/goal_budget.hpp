#pragma once

#include "analysis/estimators/fading.hpp"

namespace qscale {

/// Each job brings one unit of budget, and spends some by being late. What the policy aims at
/// follows the balance, so a bounded debt is repaid and a cushion is saved up against surprises.
class GoalBudget {
 public:
  /// Below 1, so that the balance comes to rest in credit.
  static constexpr double aim_when_even = 0.85;

  void book(double jobs, double spent, double seconds, double window, bool is_incident = false);

  /// What to let a job spend.
  double aim() const;
  /// A factor on the size, from 1 to 1.15, for a debt that a lower aim has failed to repay.
  double surcharge() const;
  /// As a share of the budget that the jobs of one horizon bring. Below 0 is a debt.
  double balance() const { return credit_ / horizon_jobs_; }

  /// What is worth keeping across a restart.
  void fields(auto& archive) { archive(age_, arrival_rate_, horizon_jobs_, cushion_, credit_); }

 private:
  double age_ = 0;
  FadingMean arrival_rate_;
  double horizon_jobs_ = 1;  ///< Those that arrive in the time over which the balance is settled.
  double cushion_ = 0;
  double credit_ = 0;
};

}  // namespace qscale
