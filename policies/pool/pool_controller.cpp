#include "policies/pool/pool_controller.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {

class PoolController::State {
 public:
  PoolSettings settings;
  Scorecard scores;

  PoolDecision decide(const PoolSnapshot& snapshot) {
    if (!last_reading_) last_reading_ = hold_until_ = snapshot.time;
    PoolDecision decision{.servers = snapshot.servers.coming(), .setup_time = settings.setup_time};
    if (!snapshot.queue || !std::isfinite(snapshot.queue->jobs) || snapshot.queue->jobs < 0) {
      decision.failsafe = snapshot.time - *last_reading_ > settings.failsafe_timeout;
      decision.reason = decision.failsafe ? "failsafe: no reading" : "holding: no reading";
      if (decision.failsafe) {
        decision.servers = std::max(decision.servers, settings.failsafe.value_or(settings.max));
      }
      load_.reset();
    } else if (const auto& plan = snapshot.plan) {
      last_reading_ = snapshot.time;
      decision.servers = plan->servers;
      decision.reason = plan->reason;
      decision.load = plan->load;
      decision.goal_ratio = plan->goal_ratio;
      decision.modelled_watts = plan->modelled_watts;
      if (plan->ended_window) scores.add(*plan->ended_window);
    } else {
      const double jobs = snapshot.queue->jobs;
      const double window = std::max(settings.setup_time, 10 * settings.period).count();
      if (!load_) hold_until_ = snapshot.time + Seconds(window);
      load_ = std::lerp(load_.value_or(jobs), jobs, 4 * settings.period.count() / window);
      last_reading_ = snapshot.time;
      const int wanted = static_cast<int>(std::min(std::ceil(*load_ + std::sqrt(*load_)), 1e6));
      if (wanted >= decision.servers) hold_until_ = snapshot.time + Seconds(window);
      if (wanted > decision.servers || snapshot.time >= *hold_until_) decision.servers = wanted;
      decision.servers = std::max(decision.servers, snapshot.queue->widest_job);
      decision.reason = "load and reserve";
      decision.load = load_;
    }
    decision.servers = std::clamp(decision.servers, settings.min, settings.max);
    return decision;
  }

 private:
  std::optional<Seconds> last_reading_, hold_until_;
  std::optional<double> load_;
};

PoolController::PoolController(PoolSettings settings) : state_(std::make_unique<State>()) {
  reconfigure(std::move(settings));
}
PoolController::PoolController(PoolController&&) noexcept = default;
PoolController& PoolController::operator=(PoolController&&) noexcept = default;
PoolController::~PoolController() = default;

PoolDecision PoolController::decide(const PoolSnapshot& snapshot) {
  return state_->decide(snapshot);
}
const Scorecard& PoolController::scores() const { return state_->scores; }
void PoolController::reconfigure(PoolSettings settings) { state_->settings = std::move(settings); }

}  // namespace qscale
