#include "daemon/control/daemon.hpp"

#include "daemon/control/frequency_loop.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

SensorKind sensor_named(std::string_view name) {
  for (const SensorKind kind : {SensorKind::ebpf, SensorKind::schedstat, SensorKind::total}) {
    if (sensor_name(kind) == name) return kind;
  }
  return SensorKind::automatic;
}

}  // namespace

Daemon::Daemon(Config config) : config_(std::move(config)) {
  const CpuInventory machine = take_cpu_inventory();
  why_no_cpufreq_ = machine.cpufreq.why_none;
  std::vector<FrequencyLayout> layouts;
  for (const FrequencyConfig& section : config_.frequency) {
    for (FrequencyLayout& layout : lay_out(section, machine, config_.daemon.dry_run)) {
      layouts.push_back(std::move(layout));
    }
  }
  sensor_ = open_run_queue_sensor(sensor_named(config_.daemon.sensor));
  for (FrequencyLayout& layout : layouts) {
    groups_.push_back(std::make_unique<FrequencyGroup>(
        std::move(layout), std::string(sensor_->name()), config_.daemon.per_policy_metrics));
  }
}

Daemon::~Daemon() = default;

void Daemon::start() {
  std::vector<FrequencyGroup*> groups;
  for (const auto& group : groups_) {
    groups.push_back(group.get());
    if (!may_steer(*group)) continue;
    if (!state_) state_ = std::make_unique<SavedState>(config_.daemon.state_dir);
    group->take_over(*state_);
  }
  if (state_) state_->restore_unclaimed();

  if (config_.daemon.dry_run) log_info("dry run: observing and predicting, and changing nothing");
  const auto& skipped = sensor_->passed_over;
  log_info("reading run queues with the {} sensor{}", sensor_->name(),
           skipped.empty() ? "" : " (" + join(skipped, "; ") + ")");
  const std::lock_guard lock(loop_mutex_);
  loop_ = std::make_unique<FrequencyLoop>(*sensor_, std::move(groups));
}

bool Daemon::may_steer(const FrequencyGroup& group) const {
  const FrequencyLayout& layout = group.layout();
  const auto obstacle = !layout.policies.empty()  ? why_cannot_set_frequency(layout.policies)
                        : why_no_cpufreq_.empty() ? "its CPUs are offline or have no cpufreq policy"
                                                  : why_no_cpufreq_;
  if (obstacle) {
    log_line(config_.daemon.dry_run ? Priority::info : Priority::warning,
             fmt::format("{} can only observe and predict: {}", layout.name, *obstacle));
  }
  return !obstacle && !config_.daemon.dry_run;
}

bool Daemon::stop() {
  const std::lock_guard lock(loop_mutex_);
  loop_.reset();
  bool restored = true;
  for (const auto& group : groups_) restored = group->release() && restored;
  return restored;
}

std::vector<ControllerStatus> Daemon::statuses() const {
  const std::lock_guard lock(loop_mutex_);
  std::vector<ControllerStatus> result;
  if (!loop_) return result;
  for (const auto& group : groups_) {
    result.push_back(group->status());
    result.back().timing = loop_->timing();
  }
  return result;
}

}  // namespace qscale
