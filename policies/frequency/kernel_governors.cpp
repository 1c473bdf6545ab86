#include "policies/frequency/kernel_governors.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace qscale {
namespace {

/// The first multiple of `period` after `time`.
Seconds next_multiple(Seconds time, Seconds period) {
  return period * (std::floor(time / period + 1e-6) + 1);
}

constexpr Seconds never(std::numeric_limits<double>::infinity());

class FixedGovernor final : public Governor {
 public:
  explicit FixedGovernor(std::size_t level) : level_(level) {}
  std::size_t react(CpuEvent /*event*/, const SimulatedCpus& /*cpus*/) override { return level_; }

 private:
  std::size_t level_;
};

class Ondemand final : public Governor {
 public:
  Ondemand(std::vector<Level> levels, int cpus) : levels_(std::move(levels)), cpus_(cpus) {}

  std::size_t react(CpuEvent event, const SimulatedCpus& cpus) override {
    if (event == CpuEvent::timer) {
      const double busy = cpus.busy_seconds - std::exchange(busy_seconds_, cpus.busy_seconds);
      level_ = level_for(busy / (period.count() * cpus_));
      // After a period without an event, further ones would all give the same answer.
      timer_ = was_quiet_ ? never : next_multiple(cpus.time, period);
    } else if (timer_ == never) {
      timer_ = next_multiple(cpus.time, period);
      busy_seconds_ = cpus.busy_seconds - busy_cpus_ * (cpus.time - (timer_ - period)).count();
    }
    was_quiet_ = event == CpuEvent::timer;
    busy_cpus_ = cpus.busy_cpus;
    return level_;
  }

  Seconds next_timer() const override { return timer_; }

 private:
  static constexpr Seconds period{0.008};

  std::size_t level_for(double busy_share) const {
    if (busy_share > 0.95) return levels_.size() - 1;
    const double target =
        std::lerp(levels_.front().frequency.hertz(), levels_.back().frequency.hertz(), busy_share);
    std::size_t level = 0;
    while (level + 1 < levels_.size() &&
           2 * target >= levels_[level].frequency.hertz() + levels_[level + 1].frequency.hertz()) {
      ++level;
    }
    return level;
  }

  std::vector<Level> levels_;
  int cpus_;
  std::size_t level_ = levels_.size() - 1;
  double busy_seconds_ = 0;  ///< At the start of the period.
  int busy_cpus_ = 0;
  bool was_quiet_ = false;
  Seconds timer_ = period;
};

class Schedutil final : public Governor {
 public:
  Schedutil(std::vector<Level> levels, int cpus) : levels_(std::move(levels)), cpus_(cpus) {}

  std::size_t react(CpuEvent event, const SimulatedCpus& cpus) override {
    track_load(cpus);
    if (event == CpuEvent::departure && cpus.busy_cpus < before_.busy_cpus) {
      estimate_ = std::max(utilisation_, estimate_ - (estimate_ - utilisation_) / 4);
    }
    has_idled_ = has_idled_ || before_.busy_cpus < cpus_;
    before_ = cpus;
    if (cpus.time - last_change_ >= rate_limit) evaluate(cpus);
    if (event != CpuEvent::timer) last_event_ = cpus.time;
    // Once the signals have settled, ticks change nothing until the next event.
    const bool is_settled = (cpus.jobs == 0 && level_ == 0) || cpus.time - last_event_ > Seconds(1);
    timer_ = is_settled ? never : next_multiple(cpus.time, tick);
    return level_;
  }

  Seconds next_timer() const override { return timer_; }

 private:
  static constexpr Seconds tick{0.004};
  static constexpr Seconds rate_limit{0.001};
  static constexpr double half_life_seconds = 0.032768;

  /// Per-entity load tracking, whose clock runs slow at a low frequency and catches up when idle.
  void track_load(const SimulatedCpus& now) {
    double elapsed = (now.time - before_.time).count();
    if (before_.jobs > 0) {
      const double scaled = elapsed * (levels_[now.level].frequency / levels_.back().frequency);
      lost_seconds_ += elapsed - scaled;
      elapsed = scaled;
    } else {
      elapsed += std::exchange(lost_seconds_, 0);
    }
    const double kept = std::exp2(-elapsed / half_life_seconds);
    utilisation_ = kept * utilisation_ + (1 - kept) * before_.busy_cpus / cpus_;
    runnable_ = kept * runnable_ + (1 - kept) * static_cast<double>(before_.jobs) / cpus_;
  }

  void evaluate(const SimulatedCpus& cpus) {
    const double signal = std::max({utilisation_, runnable_, cpus.jobs > 0 ? estimate_ : 0});
    const double target = 1.25 * signal * levels_.back().frequency.hertz();
    std::size_t level = 0;
    while (level + 1 < levels_.size() && levels_[level].frequency.hertz() < target) ++level;
    if (level > level_ || (level < level_ && has_idled_)) {
      level_ = level;
      last_change_ = cpus.time;
    }
    has_idled_ = false;
  }

  std::vector<Level> levels_;
  int cpus_;
  std::size_t level_ = levels_.size() - 1;
  SimulatedCpus before_;
  double utilisation_ = 0;
  double runnable_ = 0;
  double estimate_ = 0;  ///< util_est, with all jobs taken as one task.
  double lost_seconds_ = 0;
  bool has_idled_ = true;
  Seconds last_event_{};
  Seconds last_change_ = -rate_limit;
  Seconds timer_ = tick;
};

}  // namespace

std::unique_ptr<Governor> make_fixed_governor(std::size_t level) {
  return std::make_unique<FixedGovernor>(level);
}

std::unique_ptr<Governor> make_ondemand_governor(std::vector<Level> levels, int cpus) {
  return std::make_unique<Ondemand>(std::move(levels), cpus);
}

std::unique_ptr<Governor> make_schedutil_governor(std::vector<Level> levels, int cpus) {
  return std::make_unique<Schedutil>(std::move(levels), cpus);
}

}  // namespace qscale
