#pragma once

#include <array>
#include <deque>
#include <optional>

#include "policies/pool/estimates/capacity.hpp"
#include "policies/pool/pool_settings.hpp"
#include "policies/pool/pool_timing.hpp"

namespace qscale {

/// A goal on a mean says nothing of refused jobs. It is then spent if this share of them is.
inline constexpr double tolerated_refusals = 0.01;

/// Jobs that a source's histogram judged against the target, and refused ones.
struct JudgedJobs {
  double jobs = 0;
  double late = 0;

  void fields(auto& archive) { archive(jobs, late); }
};

/// The jobs that came in some time, and how near they are to being late.
struct Arrivals {
  double seconds = 0;
  double jobs = 0;
  double due = 0;      ///< Came so long before that they are late if they still wait.
  double younger = 0;  ///< At the end, came since those.

  void append(const Arrivals& later) {
    *this = {seconds + later.seconds, jobs + later.jobs, due + later.due, later.younger};
  }
};

/// Puts every kind of goal on one scale. Each job brings one unit of budget, and the goal is met
/// while the jobs spend no more than that on average. What their service alone makes them miss is
/// set aside first, since no size of pool changes it. With cost weights, a unit is a second's wait.
class Lateness {
 public:
  /// Call it once an interval, before the rest.
  void update(const PoolGoal& goal, const PoolInterval& interval, const PoolTiming& timing,
              const CapacityMeter& capacity);

  /// What the real pool's jobs spent, by the source's histogram where that tells.
  double measured(const PoolInterval& interval) const;
  /// What jobs spend while so many wait, and so many run at this slowdown.
  double modelled(const Arrivals& arrivals, double waiting, double running, double slowdown) const;
  /// What a job spends on average in an M/M/k queue.
  double by_chance(double load, double slots) const;
  /// For a percentile goal: the share that is late, of jobs that meet so many others.
  double late_share(double jobs, double slots, double slowdown) const;

  /// Of the last interval.
  const Arrivals& arrivals() const { return arrivals_; }
  /// Nothing unless the interval's histogram is of the goal's kind, and has a bound for it.
  std::optional<JudgedJobs> judge(const PoolInterval& interval) const;
  /// The same, if that bound is the target itself.
  std::optional<JudgedJobs> judge_exactly(const PoolInterval& interval) const;
  /// If the jobs' service alone breaks a response goal: the share of them that it makes late, or
  /// for a goal on the mean, its length in seconds.
  std::optional<double> service_alone() const { return service_alone_; }
  /// Roughly what a job can afford: either this wait, or this slowdown.
  double tolerated_wait() const { return tolerated_wait_; }
  double tolerated_slowdown() const { return tolerated_slowdown_; }
  /// No job that ends now can have waited.
  bool is_calm() const { return calm_seconds_ > limit_; }

  /// What is worth keeping across a restart.
  void fields(auto& archive) { archive(calm_); }

 private:
  struct Odds {
    double late = 0;
    double in_time = 0;  ///< Each job by how much its slowdown raised the odds.
    double jobs = 0;
  };
  struct Total {
    double time = 0;
    double jobs = 0;
  };

  void learn_service_times(const PoolInterval& interval, std::size_t present_class);
  Odds late_odds(const CapacityMeter& capacity, double enough) const;
  void share_out(const CapacityMeter& capacity);
  void count_arrivals(const PoolInterval& interval);
  double made_late_by(double slowdown) const;

  PoolGoal goal_;
  /// The target, or the bound below it by which the histogram lets jobs be judged.
  double limit_ = 1;
  double service_ = 1;
  double window_ = 1;
  double slack_ = 1;  ///< The wait that makes a usual job late.
  // In seconds for a goal on the mean, and for a percentile in shares of the jobs.
  double set_aside_ = 0;
  double allowance_ = 1;  ///< A job's unit of budget.
  double late_odds_ = 0;  ///< Of a job that runs at once and at full speed.
  double tolerated_wait_ = 1;
  double tolerated_slowdown_ = 1;
  std::optional<double> service_alone_;

  std::deque<Total> totals_{{}};  ///< Of the arrivals, back to the last one that is due.
  double due_total_ = 0;
  Arrivals arrivals_;

  double calm_seconds_ = 0;
  /// Fading counts of the jobs that ended in calm times, by the jobs then on a server.
  std::array<JudgedJobs, CapacityMeter::classes> calm_{};
};

}  // namespace qscale
