#include "daemon/control/frequency_control.hpp"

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

FrequencyControl::FrequencyControl(const Config& config) : dry_run_(config.daemon.dry_run) {
  if (config.frequency.empty()) return;
  const CpuInventory machine = take_cpu_inventory();
  why_no_cpufreq_ = machine.cpufreq.why_none;
  sensor_ = open_run_queue_sensor(sensor_named(config.daemon.sensor));
  for (const FrequencyConfig& section : config.frequency) {
    for (FrequencyLayout& layout : lay_out(section, machine, dry_run_)) {
      groups_.push_back(std::make_unique<FrequencyGroup>(
          std::move(layout), std::string(sensor_->name()), config.daemon.per_policy_metrics));
    }
  }
}

void FrequencyControl::inherit(const FrequencyControl& earlier) {
  for (const auto& group : groups_) {
    for (const auto& old : earlier.groups_) {
      if (old->layout().name == group->layout().name) group->inherit(*old);
    }
  }
}

void FrequencyControl::start(const std::function<SavedState&()>& state) {
  if (groups_.empty()) return;
  for (const auto& group : groups_) group->start(may_steer(group->layout()) ? &state() : nullptr);
  const auto& skipped = sensor_->passed_over;
  log_info("reading run queues with the {} sensor{}", sensor_->name(),
           skipped.empty() ? "" : " (" + join(skipped, "; ") + ")");
  loop_ = std::make_unique<FrequencyLoop>(*sensor_, groups_named(""));
}

bool FrequencyControl::may_steer(const FrequencyLayout& layout) const {
  std::optional<std::string> obstacle = why_no_cpufreq_;
  if (!layout.policies.empty()) {
    obstacle = why_cannot_set_frequency(layout.policies);
  } else if (why_no_cpufreq_.empty()) {
    obstacle = "its CPUs are offline or have no cpufreq policy";
  }
  if (obstacle) {
    log_line(dry_run_ ? Priority::info : Priority::warning,
             fmt::format("controller {} can only observe and predict: {}", quoted(layout.name),
                         *obstacle));
  }
  return !obstacle && !dry_run_;
}

bool FrequencyControl::stop() {
  loop_.reset();
  bool restored = true;
  for (const auto& group : groups_) restored = group->release() && restored;
  return restored;
}

std::vector<FrequencyGroup*> FrequencyControl::groups_named(const std::string& name) const {
  std::vector<FrequencyGroup*> named;
  for (const auto& group : groups_) {
    const FrequencyLayout& layout = group->layout();
    if (name.empty() || name == layout.name || name == layout.config.name) {
      named.push_back(group.get());
    }
  }
  return named;
}

std::vector<ControllerStatus> FrequencyControl::statuses() const {
  std::vector<ControllerStatus> result;
  for (const auto& group : groups_) {
    result.push_back(group->status());
    if (loop_) result.back().timing = loop_->timing();
  }
  return result;
}

}  // namespace qscale
