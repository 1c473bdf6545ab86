#include "daemon/control/daemon.hpp"

#include "analysis/support/input_error.hpp"
#include "daemon/control/frequency_control.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

std::string name_in_log(const std::string& name) {
  return name.empty() ? "every controller" : "controller " + quoted(name);
}

}  // namespace

Daemon::Daemon(Config config)
    : config_(std::move(config)), frequency_(std::make_unique<FrequencyControl>(config_)) {}

Daemon::~Daemon() = default;

void Daemon::start() {
  const std::lock_guard lock(mutex_);
  start_frequency_control(*frequency_);
  finish_start();
}

bool Daemon::stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  return frequency_->stop();
}

void Daemon::reload(Config config) {
  auto frequency = std::make_unique<FrequencyControl>(config);
  const std::lock_guard lock(mutex_);
  require_controller("");
  frequency_->stop();
  frequency->inherit(*frequency_);
  try {
    start_frequency_control(*frequency);
  } catch (const std::exception&) {
    frequency->stop();
    start_frequency_control(*frequency_);
    throw;
  }
  frequency_ = std::move(frequency);
  config_ = std::move(config);
  finish_start();
}

void Daemon::pause(const std::string& name) {
  const std::lock_guard lock(mutex_);
  require_controller(name);
  for (FrequencyGroup* group : frequency_->groups_named(name)) group->pause();
  log_info("paused {}", name_in_log(name));
}

void Daemon::resume(const std::string& name) {
  const std::lock_guard lock(mutex_);
  require_controller(name);
  for (FrequencyGroup* group : frequency_->groups_named(name)) group->resume();
  log_info("resumed {}", name_in_log(name));
}

void Daemon::override_level(const std::string& name, const std::string& value, Seconds duration) {
  // A forgotten override must not keep a machine slow for good.
  if (!(duration > Seconds(0) && duration <= Seconds(86400))) {
    throw InputError("an override must last more than 0 s and at most 24 h");
  }
  const std::lock_guard lock(mutex_);
  require_controller(name);
  const std::vector<FrequencyGroup*> groups = frequency_->groups_named(name);
  for (const FrequencyGroup* group : groups) group->level_to_hold(value);  // All or none.
  for (FrequencyGroup* group : groups) group->hold_level(group->level_to_hold(value), duration);
  log_info("holding {} at {} for {}", name_in_log(name), quoted(value), format_duration(duration));
}

std::vector<ControllerStatus> Daemon::statuses() const {
  const std::lock_guard lock(mutex_);
  return frequency_->statuses();
}

Seconds Daemon::silence() const {
  const std::lock_guard lock(mutex_);
  return frequency_->silence();
}

SavedState& Daemon::saved_state() {
  if (!state_) state_ = std::make_unique<SavedState>(config_.daemon.state_dir);
  return *state_;
}

void Daemon::start_frequency_control(FrequencyControl& control) {
  control.start([this]() -> SavedState& { return saved_state(); });
}

void Daemon::finish_start() {
  if (state_) state_->restore_unclaimed();
  if (config_.daemon.dry_run) log_info("dry run: observing and predicting, and changing nothing");
}

void Daemon::require_controller(const std::string& name) const {
  if (stopped_) throw InputError("qscale is stopping");
  if (name.empty() || !frequency_->groups_named(name).empty()) return;
  std::vector<std::string> names;
  for (const ControllerStatus& status : frequency_->statuses()) names.push_back(status.name);
  throw InputError("there is no controller {}; {}", quoted(name), suggest(name, names));
}

}  // namespace qscale
