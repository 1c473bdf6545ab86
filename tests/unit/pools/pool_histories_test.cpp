#include <cstdlib>

#include "daemon/pools/live_pool.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/text.hpp"
#include "daemon/system/state/saved_state.hpp"
#include "tests/unit/helpers.hpp"
#include "tests/unit/pools/simulated_site.hpp"

namespace qscale {
namespace {

constexpr Seconds history_step{0.25};
constexpr int steps_in_period = 4;
constexpr Seconds time_with_faults{120};
/// For the longest rest, `busy_timeout`, and a backlog on one runner that boots for each job.
constexpr Seconds time_to_recover{3000};

/// The real fleet, with the site's queue: a poller would read the real clock.
class FleetAtSite final : public Fleet {
 public:
  FleetAtSite(const std::shared_ptr<SimulatedSite>& site, const PoolSettings& settings)
      : site_(*site),
        fleet_({site}, site->lifecycle(), {"pool", settings},
               [this](std::function<void()> work) { site_.launch(std::move(work)); }) {}

  FleetView observe(Seconds now) override {
    FleetView view = fleet_.observe(now);
    view.queue = site_.reading();
    return view;
  }
  void resize(const FleetOrder& order, Seconds now) override { fleet_.resize(order, now); }
  void inherit(Fleet& earlier) override {
    auto& old = dynamic_cast<FleetAtSite&>(earlier);
    fleet_.inherit(old.fleet_);
    old.is_replaced_ = true;
  }
  /// One that is replaced would wait for its last list by the real clock.
  bool release() override { return is_replaced_ || fleet_.release(); }

 private:
  SimulatedSite& site_;
  ServerFleet fleet_;
  bool is_replaced_ = false;
};

class PoolHistory {
 public:
  PoolHistory(unsigned seed, SavedState& state)
      : site_(std::make_shared<SimulatedSite>(seed)), state_(state) {
    settings_.policy = site_->happens(0.5) ? PoolPolicy::reserve : PoolPolicy::on_off;
    settings_.min = site_->one_of(0, 1);
    settings_.max = site_->max;
    settings_.slots = site_->slots;
    settings_.setup_time = site_->boot_time;
    settings_.period = steps_in_period * history_step;
    pool_.emplace(parts(), &state_, site_->now);
  }

  std::vector<std::string> broken_rules() {
    log_info("{}", site_->traits());
    double rate = 0;
    for (const Seconds end = site_->now + time_with_faults; site_->now < end;) {
      if (site_->happens(0.02))
        rate = site_->happens(0.4) ? 0 : site_->between(0, 0.4 * site_->max);
      meddle();
      step(rate);
    }
    site_->faults.clear();
    steering_.paused = false;
    // One more job, which finds whatever the faults have left behind.
    step(1 / history_step.count());
    const Seconds deadline = site_->now + time_to_recover;
    while (site_->served < site_->arrived && site_->now < deadline) step(0);
    if (site_->served < site_->arrived) site_->broken_rules.emplace_back("a job was never served");
    // Calls that are under way would keep the site alive, as it keeps them.
    site_->end_daemon(true, [] {});
    return site_->broken_rules;
  }

 private:
  PoolParts parts() const {
    return {{.settings = settings_, .servers = ServersConfig{.brings_queue = true}},
            std::make_unique<FleetAtSite>(site_, settings_)};
  }

  void meddle() {
    if (site_->strikes(Fault::pauses, steering_.paused ? 0.03 : 0.01))
      steering_.paused = !steering_.paused;
    if (site_->strikes(Fault::reloads, 0.02)) pool_->reconfigure(parts());
    if (!site_->strikes(Fault::restarts, 0.01)) return;
    const bool crashes = site_->happens(0.5);
    site_->end_daemon(crashes, [&] { return crashes || pool_->release(); });
    pool_.emplace(parts(), &state_, site_->now);
  }

  void step(double arrival_rate) {
    site_->advance(history_step, arrival_rate);
    pool_->step(site_->now, ++steps_ % steps_in_period == 0, steering_);
  }

  std::shared_ptr<SimulatedSite> site_;
  SavedState& state_;
  PoolSettings settings_;
  PoolSteering steering_;
  std::optional<LivePool> pool_;
  int steps_ = 0;
};

/// QSCALE_SEEDS is one seed or a range, such as 1-5000.
TEST(PoolHistories, KeepTheRulesThroughRandomFaults) {
  const auto [first, last] = chosen_seeds("1-100");
  const ScratchDirectory folder;
  SavedState state(folder.path() + "/state");
  for (long long seed = first; seed <= last; ++seed) {
    testing::internal::CaptureStderr();
    const auto broken = PoolHistory(static_cast<unsigned>(seed), state).broken_rules();
    const std::string log = testing::internal::GetCapturedStderr();
    EXPECT_THAT(broken, testing::IsEmpty())
        << (first == last ? log : fmt::format("QSCALE_SEEDS={} shows the log", seed));
  }
}

}  // namespace

}  // namespace qscale
