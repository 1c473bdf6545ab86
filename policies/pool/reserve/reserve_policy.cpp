#include <cmath>
#include <utility>

#include "policies/pool/estimates/goal_budget.hpp"
#include "policies/pool/estimates/incident_watch.hpp"
#include "policies/pool/estimates/job_widths.hpp"
#include "policies/pool/estimates/lull_watch.hpp"
#include "policies/pool/pool_memory.hpp"
#include "policies/pool/reserve/feedback.hpp"
#include "policies/pool/reserve/rule_trials.hpp"
#include "policies/pool/sizing_policy.hpp"

namespace qscale {
namespace {

/// Trials that began on unsettled estimates would be marked by them for hours.
constexpr double windows_before_trials = 2;
/// Until then, a margin of about one and a half standard deviations.
constexpr RuleChoice first_choice{RuleKind::chance, 0.55};

/// If no more of the jobs end between two readings, these show over 95% of the chance queues.
constexpr double negligible_turnover = 0.2;

/// The share of the chance queues that the readings show. Those of jobs that come and go between
/// two readings are left to the queueing model.
double seen_share(const PoolView& view) {
  const double turnover = view.interval.seconds / view.timing.service;
  if (!view.interval.counted || view.width > 1 || turnover < negligible_turnover) return 1;
  return 1 / (1 + turnover * turnover);
}

/// Follows the rule that has been meeting the goal most cheaply.
class ReservePolicy final : public SizingPolicy {
 public:
  Sizing size(const PoolView& view) override {
    const PoolInterval& interval = view.interval;
    const PoolOutlook outlook = look_ahead(view);
    learn(view, outlook);

    // What has just been found about the servers explains what the feedback was for.
    const bool is_explained = view.curve.slope > 0 || view.lateness.service_alone();
    if (!std::exchange(was_explained_, is_explained) && is_explained) feedback_ = {};
    // An incident is kept from the record of demand, so a timer would not see it.
    RuleChoice choice =
        incident_.is_on() && choice_.kind == RuleKind::timer ? first_choice : choice_;
    choice.feedback = feedback_.factor() * budget_.surcharge();
    const double on = interval.waiting_jobs > 0 ? 0 : view.snapshot.servers.on;
    const double ready = std::max(on, interval.busy / view.settings.slots);
    if (view.snapshot.steering) rule_.note_size(view.snapshot.servers.coming());
    auto [servers, terms] = rule_.resize(outlook, choice, interval.needed, ready, interval.seconds);
    if (view.settings.goal.target()) terms.budget = budget_.balance();
    return {servers, reason(interval), terms};
  }

  void copy_memory(MemoryArchive& archive) override {
    archive.part("demand", demand_);
    archive.part("incidents", incident_);
    archive.part("rules", trials_);
    archive.part("feedback", feedback_);
    archive.part("budget", budget_);
  }

 private:
  std::string_view reason(const PoolInterval& interval) const {
    if (interval.is_saturated) return "every slot is busy, and the source shows no queue";
    if (lull_.expected_back()) return "ready for the load to return";
    return interval.waiting_jobs > interval.capacity ? "clearing a backlog" : "load and reserve";
  }

  PoolOutlook look_ahead(const PoolView& view) {
    const LoadForecast& forecast = view.forecast;
    const PoolSettings& settings = view.settings;
    const double tolerated_wait = view.lateness.tolerated_wait();
    lull_.observe(forecast.present(), view.interval.seconds, view.timing, tolerated_wait);
    if (view.width > 1) widths_.observe(view.interval);
    const double load = std::max(forecast.load(), lull_.expected_back().value_or(0));
    // As in an M/M/infinity queue, where no job waits.
    const double persistence = std::exp(-view.timing.lead / view.timing.service);
    const double full_jobs = view.curve.jobs_within(view.lateness.tolerated_slowdown());
    const int least = std::max(settings.min, view.snapshot.scheduled_min);
    return {.timing = view.timing,
            .demand = demand_,
            .curve = view.curve,
            .full_jobs = full_jobs,
            .capacity = view.curve.throughput(full_jobs),
            .load = load,
            .likely_load = forecast.likely_load(),
            .level = std::max(forecast.level(), lull_.expected_back().value_or(0)),
            .peak = demand_.peak(DemandRecord::longest_hold),
            .persistence = persistence,
            .chance = std::sqrt(load * view.width * (1 - persistence * persistence)),
            .error = forecast.error() * (1 - persistence),
            .seasonal_risk = forecast.seasonal_risk() * (1 - persistence),
            .width = view.width,
            .stranded = widths_.stranded_servers(view.snapshot.servers.coming()),
            .unseen_share = view.interval.shows_queue ? 1 - seen_share(view) : 1,
            .tolerated_wait = tolerated_wait,

            .least = static_cast<double>(std::min(least, settings.max)),
            .most = static_cast<double>(settings.max)};
  }

  void learn(const PoolView& view, const PoolOutlook& outlook) {
    const PoolGoal& goal = view.settings.goal;
    const double unavoidable = take_in_work(view, outlook);
    const bool was_incident = incident_.is_on();
    if (has_begun_) incident_.observe(view.interval, full_.needed(), view.timing);
    if (was_incident && !incident_.is_on()) trials_.begin(outlook);
    if (view.snapshot.steering && goal.target() && !view.interval.is_silent)
      book_lateness(view, outlook, unavoidable);
    waited_before_ = view.interval.waiting_jobs;
    if (view.ended_step == 0 || incident_.is_on()) return;

    if (!has_begun_) {
      if (outlook.load > 0) loaded_seconds_ += view.ended_step;
      // After a restart, the rule that was learnt is needed at once.
      has_begun_ =
          trials_.has_record() || loaded_seconds_ >= windows_before_trials * view.timing.window;
      if (has_begun_) trials_.begin(outlook);
      return;
    }
    trials_.end_step(outlook, view.lateness, choice_, view.ended_step);
    if (lull_.expected_back()) return;
    choice_ = goal.target() ? trials_.cheapest_within(budget_.aim())
                            : trials_.cheapest_at(view.settings.price_of_waiting());
  }

  /// Gives the real pool's work to the imagined ones. Returns what it made the one at `max` spend.
  double take_in_work(const PoolView& view, const PoolOutlook& outlook) {
    const PoolInterval& interval = view.interval;
    const double busy = interval.busy / view.curve.slowdown(interval.busy_per_server());
    const double gained = interval.needed_change + interval.refused_demand() * view.width +
                          busy * interval.seconds / view.timing.service;
    const double inflow = view.width > 1 ? gained : interval.arrivals;
    const PoolWork work{view.lateness.arrivals(), inflow,
                        interval.is_silent ? 0 : seen_share(view) * (gained - inflow), busy};

    if (!has_begun_ || full_.ready() != outlook.most) full_ = {outlook.most, busy};
    if (!has_begun_) incident_.accept(busy);
    const double unavoidable = has_begun_ ? full_.serve(work, outlook, view.lateness) : 0;
    if (incident_.is_on() || incident_.is_new(full_.needed())) return unavoidable;
    // However short a job is, it needs a slot.
    const double least = interval.counted ? std::min(interval.arrivals, 1.0) : 0;
    // In a lull the record stands still, so that a rule that looks back keeps its servers.
    if (2 * view.forecast.level() >= outlook.level)
      demand_.add(std::max(full_.needed(), least), interval.seconds);
    if (has_begun_) trials_.add_work(work, unavoidable, outlook, view.lateness);
    return unavoidable;
  }

  void book_lateness(const PoolView& view, const PoolOutlook& outlook, double unavoidable) {
    const PoolInterval& interval = view.interval;
    const Lateness& lateness = view.lateness;
    const double load = outlook.likely_load / view.width;
    const double slots = interval.capacity / view.curve.slowdown(view.curve.slots) / view.width;
    const double measured = lateness.measured(interval);
    const double by_chance =
        view.job_sizes.is_known() ? interval.arrivals * lateness.by_chance(load, slots) : 0;
    // The model stands in for a queue that the source cannot show, or shows only in part.
    double spent = measured;
    if (!interval.shows_queue)
      spent = interval.measured.waiting ? std::max(measured, by_chance) : measured + by_chance;
    budget_.book(interval.arrivals, spent - unavoidable, interval.seconds, view.timing.window,
                 incident_.is_on());
    if (has_begun_ && !incident_.is_on()) trials_.add_measured(spent - unavoidable);

    // A queue that stands at two readings explains its lateness, and so does too much load.
    const double explained =
        lateness.modelled(lateness.arrivals(), std::min(waited_before_, interval.waiting_jobs),
                          interval.running_jobs(),
                          view.curve.slowdown(interval.busy_per_server())) +
        (1 - seen_share(view)) * by_chance;
    // The last change of size has yet to show while the jobs are unevenly shared.
    if (view.settings.slots > 1 && !view.capacity.is_even() && measured > interval.arrivals) return;
    const bool is_excused = incident_.is_on() || view.snapshot.servers.on >= view.settings.max;
    const double leads = interval.seconds / view.timing.lead;
    // Where the running jobs are only a guess, the model explains nothing.
    if (!is_excused && !interval.measured.busy && !interval.measured.jobs)
      return feedback_.observe(interval.arrivals, measured, 0, leads);
    if (is_excused || load >= slots) return feedback_.observe(interval.arrivals, 0, 0, leads);
    feedback_.observe(interval.arrivals, measured, explained, leads);
  }

  SizeRule rule_;
  LullWatch lull_;
  JobWidths widths_;
  IncidentWatch incident_;
  DemandRecord demand_;
  RuleTrials trials_;
  RuleChoice choice_ = first_choice;
  Feedback feedback_;
  GoalBudget budget_;

  ImaginedPool full_;  ///< Always at `max`, so that its jobs wait least.
  double waited_before_ = 0;
  double loaded_seconds_ = 0;
  bool has_begun_ = false;
  bool was_explained_ = false;
};

}  // namespace

std::unique_ptr<SizingPolicy> make_reserve_policy() { return std::make_unique<ReservePolicy>(); }

}  // namespace qscale
