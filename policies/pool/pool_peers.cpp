#include "policies/pool/pool_peers.hpp"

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
      : min_(settings.min), max_(settings.max), period_(period) {}

  double next_timer(const SimulatedPool& /*pool*/) const final {
    return period_ * static_cast<double>(steps_ + 1);
  }

  void on_timer(SimulatedPool& pool, const PoolUsage& usage) final {
    ++steps_;
    const int least = std::max(min_, pool.widest_waiting());
    pool.resize(static_cast<int>(std::clamp<double>(wanted(pool, usage), least, max_)));
  }

 protected:
  std::size_t steps() const { return steps_; }

 private:
  virtual double wanted(const SimulatedPool& pool, const PoolUsage& usage) = 0;

  int min_;
  int max_;
  double period_;
  std::size_t steps_ = 0;
};

class HorizontalPodAutoscaler final : public PeriodicPeer {
 public:
  HorizontalPodAutoscaler(const PoolSettings& settings, double target, int initial)
      : PeriodicPeer(settings, 15), target_(target) {
    recommendations_.front() = initial;
  }

 private:
  static constexpr double tolerance = 0.1;

  double wanted(const SimulatedPool& pool, const PoolUsage& usage) override {
    recommendations_[steps() % recommendations_.size()] = recommend(pool, usage);
    before_ = usage;
    return std::min(std::ranges::max(recommendations_), std::max(2.0 * pool.size(), 4.0));
  }

  double recommend(const SimulatedPool& pool, const PoolUsage& usage) const {
    const double serving = usage.serving - before_.serving;
    if (serving <= 0 || pool.ready() == 0) return pool.size();
    const double ratio = (usage.busy - before_.busy) / serving / target_;
    const double demand = ratio * pool.ready();
    // On the way up, starting servers count as idle.
    const bool acts = ratio < 1 - tolerance || demand / pool.size() > 1 + tolerance;
    return acts ? servers_for(demand) : pool.size();
  }

  double target_;
  PoolUsage before_;
  std::array<double, 20> recommendations_{};  ///< Of the last 300 s.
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
    return servers_for(needed / (period * static_cast<double>(window)) / target_);
  }

  double target_;
  std::array<double, stable_steps + 1> needed_{};
  std::size_t panic_ends_ = stable_steps;
  double panic_size_ = 0;
};

class DelayedOff final : public PoolRule {
 public:
  DelayedOff(const PoolSettings& settings, Seconds timeout)
      : min_(settings.min), max_(settings.max), timeout_(timeout.count()) {}

  /// Servers that idle while a job waits are being gathered for it.
  double next_timer(const SimulatedPool& pool) const override {
    if (pool.ready() <= min_ || pool.waiting_jobs() > 0) return never;
    return std::max(pool.now(), pool.idle_since() + timeout_);
  }

  void on_timer(SimulatedPool& pool, const PoolUsage& /*usage*/) override {
    while (next_timer(pool) <= pool.now()) pool.stop(1);
  }

  void on_event(SimulatedPool& pool) override {
    const double needed = std::clamp<double>(pool.needed_servers(), min_, max_);
    pool.resize(std::max(pool.ready(), static_cast<int>(needed)));
  }

 private:
  int min_;
  int max_;
  double timeout_;
};

class StaticSize final : public PoolRule {
 public:
  double next_timer(const SimulatedPool& /*pool*/) const override { return never; }
  void on_timer(SimulatedPool& /*pool*/, const PoolUsage& /*usage*/) override {}
};

}  // namespace

std::unique_ptr<PoolRule> make_hpa_rule(const PoolSettings& settings, double target, int initial) {
  return std::make_unique<HorizontalPodAutoscaler>(settings, target, initial);
}

std::unique_ptr<PoolRule> make_kpa_rule(const PoolSettings& settings, double target) {
  return std::make_unique<KnativePodAutoscaler>(settings, target);
}

std::unique_ptr<PoolRule> make_delayed_off_rule(const PoolSettings& settings, Seconds timeout) {
  return std::make_unique<DelayedOff>(settings, timeout);
}

std::unique_ptr<PoolRule> make_static_rule() { return std::make_unique<StaticSize>(); }

}  // namespace qscale
