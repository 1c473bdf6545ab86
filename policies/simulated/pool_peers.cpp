#include "policies/simulated/pool_peers.hpp"

#include <array>
#include <cmath>

namespace qscale {
namespace {

/// Rounding in a time integral must not add a server.
double servers_for(double demand) { return std::ceil(demand - 1e-6); }

/// Asks for a size at fixed intervals.
class PeriodicPeer : public PoolRule {
 public:
  PeriodicPeer(const PoolSettings& settings, double period)
      : min_(settings.min), max_(settings.max), slots_(settings.slots), period_(period) {}

  double next_timer(const SimulatedPool& /*pool*/) const final {
    return period_ * static_cast<double>(steps_ + 1);
  }

  void on_timer(SimulatedPool& pool, const PoolUsage& usage) final {
    ++steps_;
    const int least = std::max(min_, pool.widest_waiting() > 1 ? pool.widest_waiting() : 0);
    pool.resize(static_cast<int>(std::clamp<double>(wanted(pool, usage), least, max_)));
  }

 protected:
  std::size_t steps() const { return steps_; }
  int slots() const { return slots_; }
  bool may_be_empty() const { return min_ == 0; }

 private:
  virtual double wanted(const SimulatedPool& pool, const PoolUsage& usage) = 0;

  int min_;
  int max_;
  int slots_;
  double period_;
  std::size_t steps_ = 0;
};

/// What the HPA does with any metric's recommendation, every 15 s.
class HpaStabilizer {
 public:
  static constexpr double period = 15;
  static constexpr double tolerance = 0.1;

  explicit HpaStabilizer(int initial) { recommendations_.front() = initial; }

  double size_for(double recommendation, int size) {
    recommendations_[++steps_ % recommendations_.size()] = recommendation;
    // With no server, there is no metric to read.
    return std::clamp(std::ranges::max(recommendations_), 1.0, std::max(2.0 * size, 4.0));
  }

 private:
  std::array<double, 20> recommendations_{};  ///< Of the last 300 s.
  std::size_t steps_ = 0;
};

class HorizontalPodAutoscaler final : public PeriodicPeer {
 public:
  HorizontalPodAutoscaler(const PoolSettings& settings, double target, int initial,
                          std::vector<double> hourly_load)
      : PeriodicPeer(settings, HpaStabilizer::period),
        target_(target),
        setup_time_(settings.setup_time.count()),
        hourly_load_(std::move(hourly_load)),
        stabilizer_(initial) {}

 private:
  double wanted(const SimulatedPool& pool, const PoolUsage& usage) override {
    const double size = stabilizer_.size_for(recommend(pool, usage), pool.size());
    before_ = usage;
    return std::max({size, foretold(pool.now()), foretold(pool.now() + setup_time_)});
  }

  double recommend(const SimulatedPool& pool, const PoolUsage& usage) const {
    constexpr double tolerance = HpaStabilizer::tolerance;
    const double serving = usage.serving - before_.serving;
    if (serving <= 0 || pool.ready() == 0) return pool.size();
    const double ratio = (usage.busy - before_.busy) / serving / target_;
    const double demand = ratio * pool.ready();
    // On the way up, starting servers count as idle.
    const bool acts = ratio < 1 - tolerance || demand / pool.size() > 1 + tolerance;
    return acts ? servers_for(demand) : pool.size();
  }

  double foretold(double time) const {
    const auto hour = static_cast<std::size_t>(time / 3600);
    if (hour < 24 || hour >= hourly_load_.size()) return 0;
    return servers_for(hourly_load_[hour] / (target_ * slots()));
  }

  double target_;
  double setup_time_;
  std::vector<double> hourly_load_;
  PoolUsage before_;
  HpaStabilizer stabilizer_;
};

class Keda final : public PeriodicPeer {
 public:
  Keda(const PoolSettings& settings, double target, int initial)
      : PeriodicPeer(settings, HpaStabilizer::period), target_(target), stabilizer_(initial) {}

 private:
  static constexpr std::size_t steps_per_poll = 2;
  static constexpr double cooldown = 300;

  double wanted(const SimulatedPool& pool, const PoolUsage& /*usage*/) override {
    const bool polls = steps() % steps_per_poll == 0;
    if (polls && pool.jobs() > 0) last_active_ = pool.now();
    const double demand = pool.needed_slots() / (target_ * slots());
    const bool keeps = std::abs(demand - pool.size()) <= HpaStabilizer::tolerance * pool.size();
    const double recommendation = keeps || pool.size() == 0 ? pool.size() : servers_for(demand);
    const double size = stabilizer_.size_for(recommendation, pool.size());
    if (pool.size() == 0) return polls && pool.jobs() > 0 ? 1 : 0;
    return polls && may_be_empty() && pool.now() - last_active_ >= cooldown ? 0 : size;
  }

  double target_;
  HpaStabilizer stabilizer_;
  double last_active_ = 0;
};

class KnativePodAutoscaler final : public PeriodicPeer {
 public:
  KnativePodAutoscaler(const PoolSettings& settings, double target)
      : PeriodicPeer(settings, period), target_(target) {}

 private:
  static constexpr double period = 2;
  static constexpr std::size_t stable_steps = 30;
  static constexpr std::size_t panic_steps = 3;

  double wanted(const SimulatedPool& pool, const PoolUsage& usage) override {
    needed_[steps() % needed_.size()] = usage.needed;
    const double least = std::floor(pool.ready() / 2.0);
    const double urgent = servers_over(panic_steps);
    if (urgent >= 2 * std::max(pool.ready(), 1)) panic_ends_ = steps() + stable_steps;
    if (steps() == 1) panic_size_ = pool.size();
    const double stable = std::max(servers_over(stable_steps), least);
    panic_size_ = steps() <= panic_ends_ ? std::max({panic_size_, urgent, stable}) : 0;
    return std::max(panic_size_, stable);
  }

  double servers_over(std::size_t window) const {
    window = std::min(window, steps());
    const double needed =
        needed_[steps() % needed_.size()] - needed_[(steps() - window) % needed_.size()];
    return servers_for(needed / (period * static_cast<double>(window)) / (target_ * slots()));
  }

  double target_;
  std::array<double, stable_steps + 1> needed_{};
  std::size_t panic_ends_ = stable_steps;
  double panic_size_ = 0;
};

class DelayedOff final : public PoolRule {
 public:
  DelayedOff(const PoolSettings& settings, Seconds timeout, double spare_share)
      : min_(settings.min),
        max_(settings.max),
        slots_(settings.slots),
        timeout_(timeout.count()),
        spare_share_(spare_share) {}

  Placement placement() const override { return Placement::fullest; }

  /// Servers that idle while a job waits are being gathered for it.
  double next_timer(const SimulatedPool& pool) const override {
    if (pool.ready() <= wanted(pool) || pool.waiting_jobs() > 0) return never;
    return std::max(pool.now(), pool.idle_since() + timeout_);
  }

  void on_timer(SimulatedPool& pool, const PoolUsage& /*usage*/) override {
    while (next_timer(pool) <= pool.now()) pool.stop(1);
  }

  void on_event(SimulatedPool& pool) override { pool.resize(std::max(pool.ready(), wanted(pool))); }

 private:
  int wanted(const SimulatedPool& pool) const {
    const double servers = servers_for((pool.needed_slots() + spare_share_ * pool.busy()) / slots_);
    return static_cast<int>(std::clamp<double>(servers, min_, max_));
  }

  int min_;
  int max_;
  int slots_;
  double timeout_;
  double spare_share_;
};

class StaticSize final : public PoolRule {
 public:
  double next_timer(const SimulatedPool& /*pool*/) const override { return never; }
  void on_timer(SimulatedPool& /*pool*/, const PoolUsage& /*usage*/) override {}
};

}  // namespace

std::unique_ptr<PoolRule> make_hpa_rule(const PoolSettings& settings, double target, int initial) {
  return std::make_unique<HorizontalPodAutoscaler>(settings, target, initial,
                                                   std::vector<double>());
}

std::unique_ptr<PoolRule> make_predictive_rule(const PoolSettings& settings, double target,
                                               int initial, std::vector<double> hourly_load) {
  return std::make_unique<HorizontalPodAutoscaler>(settings, target, initial,
                                                   std::move(hourly_load));
}

std::unique_ptr<PoolRule> make_keda_rule(const PoolSettings& settings, double target, int initial) {
  return std::make_unique<Keda>(settings, target, initial);
}

std::unique_ptr<PoolRule> make_kpa_rule(const PoolSettings& settings, double target) {
  return std::make_unique<KnativePodAutoscaler>(settings, target);
}

std::unique_ptr<PoolRule> make_delayed_off_rule(const PoolSettings& settings, Seconds timeout,
                                                double spare_share) {
  return std::make_unique<DelayedOff>(settings, timeout, spare_share);
}

std::unique_ptr<PoolRule> make_static_rule() { return std::make_unique<StaticSize>(); }

}  // namespace qscale
