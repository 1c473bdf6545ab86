#include "daemon/recording/record_checks.hpp"

#include <algorithm>

#include "analysis/models/erlang_c.hpp"
#include "analysis/models/foreground_background.hpp"

namespace qscale {
namespace {

constexpr int most_recorded_cpus = 8192;
constexpr double longest_recorded_time = 1e10;

bool within(double value, double least, double most) { return value >= least && value <= most; }
bool is_amount(double value) { return within(value, 0, 1e12); }
bool is_speed(double speed) { return within(speed, 0, 1000); }
bool is_pool_size(int servers) { return within(servers, 0, most_pool_servers); }
bool is_time(Seconds time, double least = 0) {
  return within(time.count(), least, longest_recorded_time);
}

bool are_sound(const std::vector<Level>& levels) {
  const auto is_level = [](const Level& level) {
    return level.frequency.count > 0 && within(level.speed, 1e-18, 1) &&
           is_amount(level.busy_watts);
  };
  const auto descends = [](const Level& low, const Level& high) {
    return low.frequency >= high.frequency || low.speed > high.speed;
  };
  return !levels.empty() && levels.back().speed == 1 && std::ranges::all_of(levels, is_level) &&
         std::ranges::adjacent_find(levels, descends) == levels.end();
}

struct Soundness {
  bool operator()(const RecordingStart& start) const {
    return start.unix_seconds < 100'000'000'000;
  }

  bool operator()(const RecordingEnd& end) const {
    return end.reason >= EndReason::stopped && end.reason <= EndReason::fell_behind;
  }

  bool operator()(const FrequencyStart& start) const {
    const FrequencySettings& settings = start.settings;
    const Goal& goal = settings.goal;
    const auto is_value = [](const ConfigNode& node) {
      const auto is_number = [](const ConfigNode& entry) {
        return entry.kind == ConfigNode::Kind::number;
      };
      return node.kind >= ConfigNode::Kind::list && node.kind <= ConfigNode::Kind::number &&
             std::ranges::all_of(node.children, is_number);
    };
    return !settings.domain_of.empty() &&
           std::ranges::max(settings.domain_of) < most_recorded_cpus &&
           within(settings.cpus, 1, most_recorded_cpus) && are_sound(settings.levels) &&
           is_amount(settings.idle_watts) && is_amount(settings.floor.base_watts.value_or(0)) &&
           is_amount(settings.floor.awake_watts) && within(goal.max_slowdown.value_or(1), 1, 100) &&
           is_amount(goal.holding_cost) && is_amount(goal.energy_cost) &&
           within(settings.period.count(), 0.001, 1) && is_time(settings.failsafe_timeout) &&
           within(start.power_alpha, 0.1, 10) &&
           std::ranges::all_of(start.model_keys.children, is_value);
  }

  bool operator()(const FrequencyTick& tick) const {
    const FrequencySnapshot& snapshot = tick.scalars;
    const auto is_one_cpu = [](const CpuQueue& cpu) { return within(cpu.online_cpus, 0, 1); };
    return is_time(snapshot.time) && is_speed(snapshot.delivered.lowest) &&
           is_speed(snapshot.delivered.highest) && std::ranges::all_of(tick.speeds, is_speed) &&
           std::ranges::all_of(tick.cpus, is_one_cpu) && is_amount(snapshot.quota_use) &&
           is_amount(snapshot.parking.max_slowdown.value_or(1));
  }

  bool operator()(const PoolStart& start) const {
    const PoolSettings& settings = start.settings;
    const PoolPhases& phases = settings.phases;
    const int most =
        settings.policy == PoolPolicy::foreground_background ? max_fb_levels : most_pool_servers;
    return within(settings.max, 1, most) && within(settings.min, 0, settings.max) &&
           is_pool_size(settings.failsafe.value_or(0)) && is_time(settings.failsafe_timeout) &&
           within(settings.period.count(), 0.01, 3600) &&
           within(settings.setup_time.count(), 0, 7 * 86400) &&
           is_time(settings.goal.target().value_or(Seconds(1)), 1e-6) &&
           within(settings.goal.percentile.value_or(50), 50, 99.9999) &&
           within(settings.slots, 1, 1e5) && is_amount(settings.goal.holding_cost) &&
           is_amount(settings.goal.energy_cost) && is_amount(settings.power.busy_watts) &&
           is_amount(settings.power.idle_watts) && is_amount(settings.power.off_watts) &&
           is_time(phases.foreground_time, 1e-6) && is_time(phases.background_time, 1e-6) &&
           within(phases.background_probability, 0, 1) &&
           is_time(settings.longest_job.value_or(Seconds(1)), 0.01);
  }

  bool operator()(const PoolTick& tick) const {
    const ServerCounts& counts = tick.snapshot.servers;
    const std::array sizes{counts.off,
                           counts.setup,
                           counts.on,
                           counts.draining,
                           counts.failed,
                           tick.servers,
                           tick.snapshot.scheduled_min};
    return is_time(tick.snapshot.time) && std::ranges::all_of(sizes, is_pool_size) &&
           is_time(tick.snapshot.local_time.value_or(Seconds(0)), -longest_recorded_time) &&
           is_time(tick.snapshot.finished_setup.value_or(Seconds(0))) &&
           is_amount(tick.snapshot.spent_servers);
  }
};

}  // namespace

bool is_sound(const Record& record) { return std::visit(Soundness(), record); }

}  // namespace qscale
