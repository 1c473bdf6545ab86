#include "policies/pool/goal_watch.hpp"

#include <algorithm>

namespace qscale {
namespace {

// In windows.
constexpr double ratio_span = 60;
constexpr double lately_span = 5;
/// A few unlucky jobs do not show that a pool is too small.
constexpr double fewest_telling_jobs = 10;

}  // namespace

void GoalWatch::observe(const PoolView& view, PoolDecision& decision) {
  const PoolGoal& goal = view.settings.goal;
  const PoolInterval& interval = view.interval;
  count(view);
  decision.goal_ratio = ratio(goal);

  PoolFindings& findings = decision.findings;
  findings.is_saturated = interval.is_saturated;
  findings.is_too_small = is_too_small(view);
  if (view.job_sizes.is_known()) findings.service_alone = view.lateness.service_alone();
  const auto target = goal.target();
  if (target && goal.percentile && interval.latency && interval.latency->jobs > 0 &&
      interval.latency->includes_service == goal.target_response.has_value()) {
    const double bound = interval.latency->bound_for(target->count()).value_or(0);
    histogram_bound_ = bound != target->count() ? std::optional(bound) : std::nullopt;
  }
  findings.histogram_bound = histogram_bound_;
}

void GoalWatch::count(const PoolView& view) {
  const PoolGoal& goal = view.settings.goal;
  const PoolInterval& interval = view.interval;
  const double kept = kept_share(interval.seconds, ratio_span * view.timing.window);
  for (double* sum :
       {&recent_.jobs, &recent_.refused, &recent_.unseen, &recent_.judged, &recent_.missed})
    *sum *= kept;
  const double jobs = std::max(interval.accepted() + interval.refused, 0.0);
  recent_.jobs += jobs;
  recent_.refused += interval.refused;
  if (interval.is_saturated || (!interval.measured.waiting && interval.shows_queue))
    recent_.unseen += jobs;
  if (interval.refused > 0 || (view.snapshot.queue && view.snapshot.queue->refusals)) {
    totals_.refused = totals_.refused.value_or(0) + interval.refused;
  }

  const auto& ended = interval.latency;
  if (const auto judged = view.lateness.judge_exactly(interval)) {
    recent_.judged += judged->jobs;
    recent_.missed += judged->late;
    totals_.judged = totals_.judged.value_or(0) + judged->jobs;
    totals_.late = totals_.late.value_or(0) + judged->late;
  } else if (goal.percentile) {
    return;
  } else if (ended && ended->includes_service == goal.target_response.has_value()) {
    recent_.judged += ended->jobs;
    recent_.missed += ended->seconds;
  } else if (interval.counted &&
             (goal.target_response ? interval.measured.jobs : interval.measured.waiting)) {
    // Little's law.
    recent_.judged += jobs - interval.refused;
    recent_.missed +=
        interval.seconds * (goal.target_response ? interval.jobs : interval.waiting_jobs);
  }
}

std::optional<double> GoalWatch::ratio(const PoolGoal& goal) const {
  const auto target = goal.target();
  if (!target || recent_.jobs <= 0) return std::nullopt;
  const double allowed = goal.late_share().value_or(tolerated_refusals);
  const bool is_judged = recent_.judged >= 1;
  // A histogram's late jobs include the refused ones.
  double ratio = goal.percentile && is_judged ? 0 : recent_.refused / recent_.jobs / allowed;
  if (is_judged)
    ratio += recent_.missed / recent_.judged / (goal.percentile ? allowed : target->count());
  // What was seen may prove a miss, but only all of it can prove that the goal is met.
  const bool is_complete = is_judged && recent_.unseen <= allowed * recent_.jobs;
  return is_complete || ratio > 1 ? std::optional(ratio) : std::nullopt;
}

bool GoalWatch::is_too_small(const PoolView& view) {
  const PoolInterval& interval = view.interval;
  const bool is_at_max = view.snapshot.servers.on >= view.settings.max;
  const double kept = kept_share(interval.seconds, lately_span * view.timing.window);
  jobs_lately_ = kept * jobs_lately_ + interval.arrivals;
  spent_at_max_ = kept * spent_at_max_ + (is_at_max ? view.lateness.measured(interval) : 0);
  const bool misses =
      view.settings.goal.target() && spent_at_max_ > std::max(jobs_lately_, fewest_telling_jobs);
  return is_at_max && !view.is_young && (misses || interval.is_saturated);
}

}  // namespace qscale
