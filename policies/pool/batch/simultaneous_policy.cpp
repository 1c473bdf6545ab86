#include <algorithm>
#include <cmath>
#include <utility>

#include "policies/pool/batch/spare_demand.hpp"
#include "policies/pool/estimates/goal_budget.hpp"
#include "policies/pool/estimates/job_widths.hpp"
#include "policies/pool/sizing_policy.hpp"

namespace qscale {
namespace {

constexpr double remembered_waits = 4000;  // Jobs.

/// For batch jobs that hold several servers: those that the jobs present need, and as many spare
/// ones as the next jobs are worth.
class SimultaneousPolicy final : public SizingPolicy {
 public:
  Sizing size(const PoolView& view) override {
    const PoolInterval& interval = view.interval;
    const PoolTiming& timing = view.timing;
    const double coming = view.snapshot.servers.coming();
    demand_.observe(interval, timing.lead, timing.service, view.settings.max);
    if (view.width > 1) widths_.observe(interval);
    review_price(view);

    // Short jobs need no servers of their own if they can take turns, but wide ones pack badly.
    const double backlog = (interval.needed - interval.busy) *
                           (timing.service / timing.clearing(view.lateness.tolerated_wait()));
    const double taking_turns = interval.busy + backlog + widths_.stranded_servers(coming);
    if (std::ceil(taking_turns) < interval.needed) {
      return {std::max(std::ceil(taking_turns), std::min(coming, interval.needed)),
              "clearing a backlog"};
    }
    const double to_keep = demand_.spares_to_keep(price_);
    const double to_start = std::min(to_keep, demand_.spares_to_start(price_));
    const double needed = std::ceil(interval.needed);
    return {std::clamp(coming, needed + to_start, needed + to_keep),
            to_keep > 0 ? "the jobs' servers, and spares for the next" : "the jobs' servers"};
  }

 private:
  void review_price(const PoolView& view) {
    const PoolGoal& goal = view.settings.goal;
    const double lead = view.timing.lead;
    if (!goal.target_wait) {
      price_ = lead * view.settings.price_of_waiting();
      return;
    }
    const double target = avoidable_wait(goal.target_wait->count());
    if (view.snapshot.steering) book_wait(view, target);
    since_review_ += view.interval.seconds;
    has_changed_ = has_changed_ || view.interval.needed_change != 0;
    if (since_review_ < view.timing.window || !has_changed_) return;
    since_review_ = 0;
    has_changed_ = false;
    price_ = demand_.price_for(budget_.aim() * target / lead);
  }

  /// What is left of the target for setups. A full batch system can queue jobs for hours, and no
  /// spare server at another time makes up for that.
  double avoidable_wait(double target) const {
    return std::max(target - waited_when_full_ / std::max(arrivals_, 1.0), target / 2);
  }

  void book_wait(const PoolView& view, double target) {
    const ServerCounts& servers = view.snapshot.servers;
    const bool is_full = servers.on + servers.draining + servers.failed >= view.settings.max;
    PoolInterval interval = view.interval;
    const double kept = 1 - std::clamp(interval.arrivals / remembered_waits, 0.0, 1.0);
    arrivals_ = kept * arrivals_ + interval.arrivals;
    waited_when_full_ *= kept;
    if (is_full) waited_when_full_ += std::exchange(interval.waiting_jobs, 0) * interval.seconds;
    budget_.book(interval.arrivals, interval.waiting_jobs * interval.seconds / target,
                 interval.seconds, view.timing.window);
  }

  SpareDemand demand_;
  JobWidths widths_;
  GoalBudget budget_;
  double arrivals_ = 0;
  double waited_when_full_ = 0;
  double price_ = 0;  ///< In server-seconds, of sparing one job a setup.
  double since_review_ = 0;
  bool has_changed_ = false;
};

}  // namespace

std::unique_ptr<SizingPolicy> make_simultaneous_policy() {
  return std::make_unique<SimultaneousPolicy>();
}

}  // namespace qscale
