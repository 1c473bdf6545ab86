#include "policies/pool/pool_controller.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "policies/pool/goal_watch.hpp"
#include "policies/pool/pool_memory.hpp"
#include "policies/pool/pool_scorer.hpp"
#include "policies/pool/readings/pool_meter.hpp"
#include "policies/pool/size_limits.hpp"

namespace qscale {
namespace {

/// The setup time follows about this many of the last setups.
constexpr double remembered_setups = 4;

std::unique_ptr<SizingPolicy> make_sizing_policy(PoolPolicy policy) {
  switch (policy) {
    case PoolPolicy::reserve:
      return make_reserve_policy();
    case PoolPolicy::simultaneous:
      return make_simultaneous_policy();
    case PoolPolicy::on_off:
      return make_on_off_policy();
    case PoolPolicy::foreground_background:
      break;
  }
  return make_threshold_policy();
}

/// What a policy learns holds only while these stay the same.
std::vector<double> terms_of_goal(const PoolSettings& settings) {
  const PoolGoal& goal = settings.goal;
  return {static_cast<double>(settings.policy), static_cast<double>(settings.slots),
          goal.target_wait.value_or(Seconds(0)).count(),
          goal.target_response.value_or(Seconds(0)).count(), goal.percentile.value_or(0)};
}

}  // namespace

class PoolController::State {
 public:
  explicit State(PoolSettings settings)
      : settings_(settings), policy_(make_sizing_policy(settings_.policy)) {}

  const PoolSettings& settings() const { return settings_; }
  LoadHistory& history() { return forecast_.history(); }
  const Scorecard& scores() const { return scorer_.scores(); }

  void reconfigure(PoolSettings settings) {
    const bool has_new_goal = terms_of_goal(settings) != terms_of_goal(settings_);
    // The threshold policy's plan rests on the settings, and it has no estimates of its own.
    if (has_new_goal || settings.policy == PoolPolicy::foreground_background) {
      policy_ = make_sizing_policy(settings.policy);
    }
    if (has_new_goal) {
      lateness_ = {};
      goal_watch_.forget_recent();
      scorer_.interrupt();
    }
    settings_ = settings;
    steered_.reset();
    limits_.forget_source();
  }

  void copy_memory(MemoryArchive archive) {
    archive.part("job_sizes", meter_.job_sizes());
    archive.part("setup_time", measured_setup_);
    archive.part("history", forecast_.history());
    archive.part("forecast", forecast_);
    archive.part("capacity", capacity_);
    if (!archive.matches("goal", terms_of_goal(settings_))) return;
    archive.part("late_odds", lateness_);
    policy_->copy_memory(archive);
  }

  PoolDecision decide(const PoolSnapshot& snapshot) {
    if (const auto setup = snapshot.finished_setup;
        setup && std::isfinite(setup->count()) && setup->count() >= 0) {
      if (measured_setup_.seen > 0) measured_setup_.seen = remembered_setups;
      measured_setup_.add(setup->count(), 1, remembered_setups);
    }
    if (!last_reading_) last_reading_ = snapshot.time;
    const bool has_reading = snapshot.queue && is_usable(*snapshot.queue);
    PoolDecision decision = !has_reading    ? hold(snapshot, *last_reading_)
                            : snapshot.plan ? follow(*snapshot.plan)
                                            : steer(snapshot, *snapshot.queue);
    if (has_reading) last_reading_ = snapshot.time;
    decision.wanted_servers = decision.servers;
    decision.setup_time = setup_time();
    decision.lead_time = setup_time() + settings_.period;
    limits_.apply(snapshot, settings_, decision);
    decision.totals = goal_watch_.totals();
    return decision;
  }

 private:
  Seconds setup_time() const {
    return measured_setup_.seen > 0 ? Seconds(std::max(measured_setup_.value, 0.0))
                                    : settings_.setup_time;
  }

  PoolDecision hold(const PoolSnapshot& snapshot, Seconds last_reading) {
    PoolDecision decision{snapshot.servers.coming(), "holding: no reading"};
    decision.failsafe = snapshot.time - last_reading >= settings_.failsafe_timeout;
    if (decision.failsafe) {
      decision.reason = "failsafe: no reading";
      decision.servers = std::max(decision.servers, settings_.failsafe.value_or(settings_.max));
      steered_.reset();
      meter_.interrupt();
      scorer_.interrupt();
      limits_.interrupt();
    }
    return decision;
  }

  PoolDecision follow(const PoolPlan& plan) {
    if (plan.ended_window) scorer_.add(*plan.ended_window);
    return {.servers = plan.servers,
            .reason = plan.reason,
            .load = plan.load,
            .goal_ratio = plan.goal_ratio,
            .modelled_watts = plan.modelled_watts};
  }

  /// Readings, then estimates, then the policy's size.
  PoolDecision steer(const PoolSnapshot& snapshot, const PoolQueue& queue) {
    const int coming = snapshot.servers.coming();
    const auto interval =
        meter_.read(snapshot, settings_.slots, timing_, !capacity_.skews_job_times());
    if (!interval) return steered_.value_or(PoolDecision{coming, "holding: watching the load"});
    estimate(*interval, snapshot.local_time.value_or(snapshot.time).count());
    const PoolView view{settings_,
                        snapshot,
                        queue,
                        *interval,
                        timing_,
                        capacity_.curve(),
                        capacity_,
                        forecast_,
                        lateness_,
                        meter_.job_sizes(),
                        meter_.job_sizes().width(),
                        is_young_,
                        ended_step_};
    const Sizing sizing = policy_->size(view);
    PoolDecision decision{.servers = std::isnan(sizing.servers)
                                         ? coming
                                         : static_cast<int>(std::clamp(sizing.servers, 0.0, 1e9)),
                          .reason = sizing.reason,
                          .terms = sizing.terms};
    limits_.observe(view, policy_->lets_jobs_gather());
    is_young_ = is_young_ && !limits_.has_watched();
    describe_readings(view, decision);
    scorer_.score(view, *policy_, decision);
    goal_watch_.observe(view, decision);
    steered_ = decision;
    return decision;
  }

  void estimate(const PoolInterval& interval, double time) {
    const JobSizeMeter& sizes = meter_.job_sizes();
    step_seconds_ += interval.seconds;
    const bool ends_step = step_seconds_ > timing_.step - settings_.period.count() / 2;
    ended_step_ = ends_step ? std::exchange(step_seconds_, 0) : 0;
    capacity_.observe(interval, lateness_.is_calm(), sizes, timing_);
    if (ends_step || capacity_.curve().slots != settings_.slots)
      capacity_.review(settings_.slots, ended_step_, timing_.window);
    timing_ = PoolTiming(settings_, setup_time(),
                         sizes.service_time() / capacity_.recent_slowdown(), meter_.delay());
    lateness_.update(settings_.goal, interval, timing_, capacity_);
    forecast_.observe(interval, timing_, sizes,
                      capacity_.curve().slowdown(interval.busy_per_server()), time);
    if (ends_step) forecast_.review(timing_, ended_step_, time);
  }

  void describe_readings(const PoolView& view, PoolDecision& decision) const {
    const PoolInterval& interval = view.interval;
    decision.reading = {interval.waiting_jobs, interval.running_jobs(), view.queue.counted,
                        interval.measured,     interval.shows_queue,    meter_.delay()};
    const double most_load = view.curve.throughput(settings_.slots);
    decision.load = forecast_.likely_load() / most_load;
    decision.forecast_load = forecast_.load() / most_load;
    if (interval.counted) {
      decision.arrival_rate = forecast_.likely_load() / view.width / timing_.service;
    }
    if (interval.counted && view.job_sizes.is_known()) {
      decision.service_seconds = timing_.service;
      decision.server_capacity = most_load;
    }
    if (view.curve.slope > 0)
      decision.curve = {capacity_.most_measured(), view.curve.knee, view.curve.slope};
    decision.findings.slots = meter_.slot_finding();
    decision.findings.omits_running_jobs = meter_.omits_running_jobs();
  }

  PoolSettings settings_;
  std::unique_ptr<SizingPolicy> policy_;
  PoolMeter meter_;
  CapacityMeter capacity_;
  LoadForecast forecast_;
  Lateness lateness_;
  SizeLimits limits_;
  PoolScorer scorer_;
  GoalWatch goal_watch_;
  PoolTiming timing_{settings_, settings_.setup_time, 1};
  FadingMean measured_setup_;
  std::optional<Seconds> last_reading_;
  std::optional<PoolDecision> steered_;  ///< It stands while the source only repeats its reading.
  double step_seconds_ = 0;
  double ended_step_ = 0;
  bool is_young_ = true;
};

PoolController::PoolController(PoolSettings settings) : state_(std::make_unique<State>(settings)) {}
PoolController::PoolController(PoolController&&) noexcept = default;
PoolController& PoolController::operator=(PoolController&&) noexcept = default;
PoolController::~PoolController() = default;

PoolDecision PoolController::decide(const PoolSnapshot& snapshot) {
  return state_->decide(snapshot);
}

const Scorecard& PoolController::scores() const { return state_->scores(); }

void PoolController::reconfigure(PoolSettings settings) { state_->reconfigure(settings); }

PoolMemory PoolController::memory() const {
  PoolMemory memory;
  state_->copy_memory({memory, MemoryArchive::Way::save});
  return memory;
}

void PoolController::postpone_history(Seconds time) { state_->history().postpone(time.count()); }

void PoolController::recall(PoolMemory memory) {
  upgrade(memory);
  auto state = std::make_unique<State>(state_->settings());
  state->copy_memory({memory, MemoryArchive::Way::load});
  state_ = std::move(state);
}

}  // namespace qscale
