#include "policies/pool/pool_controller.hpp"

#include <algorithm>
#include <cmath>

#include "policies/pool/pool_scorer.hpp"
#include "policies/pool/sizing_policy.hpp"

namespace qscale {
namespace {

/// Of job sizes.
constexpr double remembered_windows = 8;

std::unique_ptr<SizingPolicy> make_sizing_policy(const std::string& name) {
  if (name == "simultaneous") return make_simultaneous_policy();
  if (name == "on-off") return make_on_off_policy();
  if (name == "foreground-background") return make_threshold_policy();
  return make_reserve_policy();
}

}  // namespace

class PoolController::State {
 public:
  explicit State(PoolSettings settings)
      : settings_(std::move(settings)), policy_(make_sizing_policy(settings_.policy)) {}

  const Scorecard& scores() const { return scorer_.scores(); }

  void reconfigure(PoolSettings settings) {
    // The threshold policy's plan rests on the settings, and it has no estimates of its own.
    if (settings.policy != settings_.policy || settings.policy == "foreground-background") {
      policy_ = make_sizing_policy(settings.policy);
    }
    settings_ = std::move(settings);
  }

  PoolDecision decide(const PoolSnapshot& snapshot) {
    measure_setup(snapshot.finished_setup);
    PoolDecision decision{.servers = snapshot.servers.coming(), .setup_time = setup_time()};
    if (!last_reading_) last_reading_ = snapshot.time;
    int most = settings_.max;
    if (!snapshot.queue || !is_usable(*snapshot.queue)) {
      hold(snapshot, decision);
      most = std::max(most, snapshot.servers.coming());
    } else {
      last_reading_ = snapshot.time;
      snapshot.plan ? follow(*snapshot.plan, decision) : steer(snapshot, decision);
      const int widest = snapshot.queue->jobs > 0 ? snapshot.queue->widest_job : 0;
      if (widest > decision.servers && !policy_->lets_jobs_gather()) {
        decision.servers = widest;
        decision.reason = "a waiting job needs this many";
      }
    }
    decision.servers = std::clamp(decision.servers, settings_.min, most);
    return decision;
  }

 private:
  Seconds setup_time() const { return measured_setup_.value_or(settings_.setup_time); }

  void measure_setup(std::optional<Seconds> setup) {
    if (!setup || !std::isfinite(setup->count()) || setup->count() < 0) return;
    const Seconds before = measured_setup_.value_or(*setup);
    measured_setup_ = before + (*setup - before) / 4;
  }

  void hold(const PoolSnapshot& snapshot, PoolDecision& decision) {
    decision.failsafe =
        snapshot.time - last_reading_.value_or(snapshot.time) >= settings_.failsafe_timeout;
    decision.reason = decision.failsafe ? "failsafe: no reading" : "holding: no reading";
    if (!decision.failsafe) return;
    decision.servers = std::max(decision.servers, settings_.failsafe.value_or(settings_.max));
    hold_seconds_ = 0;
    meter_.interrupt();
    scorer_.interrupt();
  }

  void follow(const PoolPlan& plan, PoolDecision& decision) {
    decision.servers = plan.servers;
    decision.reason = plan.reason;
    decision.load = plan.load;
    decision.goal_ratio = plan.goal_ratio;
    decision.modelled_watts = plan.modelled_watts;
    if (plan.ended_window) scorer_.add(*plan.ended_window);
  }

  void steer(const PoolSnapshot& snapshot, PoolDecision& decision) {
    decision.reason = "holding: watching the load";
    const auto interval = meter_.read(snapshot, remembered_windows * timing_.window);
    if (!interval) return;
    timing_ = PoolTiming(settings_, setup_time(), meter_.service_time());
    forecast_.observe(*interval, timing_, meter_.width());
    step_seconds_ += interval->seconds;
    double ended_step = 0;
    if (step_seconds_ > timing_.step - settings_.period.count() / 2) {
      std::swap(ended_step, step_seconds_);
      forecast_.review(timing_);
    }
    // A gap in the readings is not time watched.
    hold_seconds_ += std::min(interval->seconds, 2 * settings_.period.count());
    const bool watched = hold_seconds_ >= timing_.watch;
    settled_ = settled_ || watched;

    const PoolView view{settings_, snapshot,       *interval, timing_,
                        forecast_, meter_.width(), settled_,  ended_step};
    const Sizing sizing = policy_->size(view);
    const int servers = static_cast<int>(std::clamp<double>(sizing.servers, 0, settings_.max));
    if (servers >= decision.servers || watched) {
      decision.servers = servers;
      decision.reason = sizing.reason;
    }
    decision.load = forecast_.likely_load();
    if (interval->counted)
      decision.arrival_rate = *decision.load / meter_.width() / timing_.service;
    scorer_.score(view, *policy_, decision);
  }

  PoolSettings settings_;
  std::unique_ptr<SizingPolicy> policy_;
  PoolMeter meter_;
  LoadForecast forecast_;
  PoolScorer scorer_;
  PoolTiming timing_{settings_, settings_.setup_time, 1};
  std::optional<Seconds> measured_setup_;
  std::optional<Seconds> last_reading_;
  double step_seconds_ = 0;
  double hold_seconds_ = 0;  ///< Watched since the start or the last failsafe.
  bool settled_ = false;
};

PoolController::PoolController(PoolSettings settings)
    : state_(std::make_unique<State>(std::move(settings))) {}
PoolController::PoolController(PoolController&&) noexcept = default;
PoolController& PoolController::operator=(PoolController&&) noexcept = default;
PoolController::~PoolController() = default;

PoolDecision PoolController::decide(const PoolSnapshot& snapshot) {
  return state_->decide(snapshot);
}

const Scorecard& PoolController::scores() const { return state_->scores(); }

void PoolController::reconfigure(PoolSettings settings) {
  state_->reconfigure(std::move(settings));
}

}  // namespace qscale
