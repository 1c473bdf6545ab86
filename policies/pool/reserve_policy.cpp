#include "policies/pool/job_widths.hpp"
#include "policies/pool/margin_trials.hpp"
#include "policies/pool/sizing_policy.hpp"
#include "policies/pool/wait_budget.hpp"

namespace qscale {
namespace {

/// The reserve rule, with the margin that has been meeting the goal most cheaply.
class ReservePolicy final : public SizingPolicy {
 public:
  Sizing size(const PoolView& view) override {
    const PoolInterval& interval = view.interval;
    const int ready = view.snapshot.servers.on;
    const PoolOutlook outlook = look_ahead(view);
    if (const auto target = view.settings.goal.target_wait; target && view.snapshot.steering) {
      budget_.book(interval, view.timing.window, target->count(), ready >= view.settings.max);
    }
    if (trials_) trials_->observe(interval, view.timing, view.width);
    if (view.ended_step > 0) review_margin(view, outlook);

    double servers = rule_.resize(outlook, margin_, interval.needed, ready, interval.seconds);
    if (!view.settled) {
      // Until jobs have finished, their size and so the load are wild guesses.
      servers = std::min(servers, std::ceil(1.5 * interval.needed));
      rule_ = {};
    }
    // Without counters, a queue that does not move looks like no load at all.
    const int coming = view.snapshot.servers.coming();
    if (!interval.counted && interval.needed > coming) servers = std::max<double>(servers, coming);
    if (view.forecast.in_lull()) return {servers, "ready for the load to return"};
    return {servers, interval.waiting_jobs > ready ? "clearing a backlog" : "load and reserve"};
  }

 private:
  /// Trials that began on unsettled estimates would be marked by them for hours.
  static constexpr double windows_before_trials = 3;

  /// As in an M/M/infinity queue, where no job waits.
  PoolOutlook look_ahead(const PoolView& view) {
    const double load = view.forecast.load();
    const double persistence = std::exp(-view.timing.lead / view.timing.service);
    if (view.width > 1) widths_.observe(view.interval);
    return {.timing = view.timing,
            .load = load,
            .persistence = persistence,
            .spread = std::sqrt(load * view.width * (1 - persistence * persistence)),
            .stranded = widths_.stranded_servers(view.snapshot.servers.coming()),
            .least = static_cast<double>(view.settings.min),
            .most = static_cast<double>(view.settings.max)};
  }

  void review_margin(const PoolView& view, const PoolOutlook& outlook) {
    if (!trials_) {
      if (outlook.load > 0) loaded_seconds_ += view.ended_step;
      if (loaded_seconds_ < windows_before_trials * view.timing.window || outlook.load <= 0) return;
      trials_.emplace(outlook, view.width);
    }
    trials_->resize(outlook, view.ended_step);
    const PoolGoal& goal = view.settings.goal;
    if (!goal.target_wait) {
      margin_ = trials_->cheapest_margin(view.settings.price_of_waiting());
      return;
    }
    const double target = goal.target_wait->count();
    const double highest_price = budget_.worth_of_target() * trials_->price_of_pool(target);
    // With less margin than the leanest, setups cost more than the reserve that they replace.
    const double leanest = trials_->cheapest_margin(0);
    margin_ = std::min(std::max(trials_->margin_for_wait(budget_.aim() * target), leanest),
                       trials_->cheapest_margin(highest_price));
  }

  ReserveRule rule_;
  WaitBudget budget_;
  JobWidths widths_;
  std::optional<MarginTrials> trials_;
  double loaded_seconds_ = 0;
  double margin_ = 1.5;
};

}  // namespace

std::unique_ptr<SizingPolicy> make_reserve_policy() { return std::make_unique<ReservePolicy>(); }

}  // namespace qscale
