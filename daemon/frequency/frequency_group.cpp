#include "daemon/frequency/frequency_group.hpp"

#include <algorithm>
#include <utility>

#include "analysis/support/input_error.hpp"
#include "daemon/support/clock.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

std::size_t level_at_least(const std::vector<Level>& levels, Kilohertz frequency) {
  const auto level = std::ranges::lower_bound(levels, frequency, {}, &Level::frequency);
  return std::min(static_cast<std::size_t>(level - levels.begin()), levels.size() - 1);
}

/// RAPL counts whole packages, so it says nothing about a part of one.
PowerMeter meter_for(std::vector<int> cpus) {
  std::ranges::sort(cpus);
  PowerMeter meter(discover_rapl().packages_of(cpus));
  return meter.cpus() == cpus ? meter : PowerMeter({});
}

}  // namespace

FrequencyGroup::FrequencyGroup(FrequencyLayout layout, std::string sensor_name,
                               bool per_policy_metrics, std::shared_ptr<CoreBoard> cores)
    : layout_(std::move(layout)),
      per_policy_metrics_(per_policy_metrics),
      controller_(layout_.settings),
      queues_(layout_.cpus.size()),
      parking_(std::move(cores), layout_.cpus, layout_.settings),
      held_levels_(controller_.levels().size()),
      last_reading_(monotonic_now()),
      planner_(layout_.settings),
      power_meter_(meter_for(layout_.cpus)),
      domains_(layout_),
      report_{{layout_.name, "frequency", layout_.config.model.name, std::move(sensor_name)}} {
  if (layout_.config.queue) reported_.emplace(*layout_.config.queue);
}

bool FrequencyGroup::tick(Seconds now, std::span<const CpuQueue> machine) noexcept {
  // The loop runs at the shortest period of all controllers.
  const Seconds period = layout_.settings.period;
  if (now < next_tick_ - period / 2) return false;
  next_tick_ = (now - next_tick_ < period / 2 ? next_tick_ : now) + period;

  const bool is_held = now < held_until_.load();
  FrequencySnapshot snapshot{now,
                             {},
                             domains_.speeds(),
                             domains_.follows_levels() && !is_held,
                             domains_.delivered_range()};
  if (!machine.empty()) {
    for (std::size_t index = 0; index < queues_.size(); ++index) {
      const auto cpu = static_cast<std::size_t>(layout_.cpus[index]);
      queues_[index] = cpu < machine.size() ? machine[cpu] : CpuQueue{.online_cpus = 0};
    }
    snapshot.cpus = queues_;
  }
  snapshot.quota_use = quota_use_;
  if (reported_) snapshot.reported = reported_->read(now);
  parking_.exchange(snapshot);
  std::uint64_t adopted_window = 0;
  plans_.take([&](Answer& answer) {
    controller_.adopt(answer.plan);
    adopted_window = answer.window_number;
  });
  const bool window_ended = controller_.tick(snapshot);
  // Applying the levels changes the speeds that the snapshot points to.
  if (tap_) tap_->record(snapshot, adopted_window, controller_);
  if (is_held) std::ranges::fill(held_levels_, held_level_.load());
  domains_.apply(is_held ? held_levels_ : controller_.levels(), now);

  reason_ = controller_.reason();
  lone_servers_ = controller_.lone_servers();
  if (controller_.has_reading()) {
    last_reading_ = now;
  } else if (controller_.reason() != FrequencyReason::starting) {
    ++missed_readings_;
  }
  chosen_.add_tick(controller_.levels());
  if (!window_ended) return false;
  domains_.note_saturation(controller_);
  const ChosenLevels chosen = chosen_.end_window();
  ++window_count_;
  windows_.put([&](WindowResult& result) {
    result = {controller_.last_window(), chosen, window_count_};
  });
  return true;
}

std::optional<Seconds> FrequencyGroup::rest(std::span<std::size_t> most_jobs) const noexcept {
  const std::optional<Rest> terms = controller_.rest();
  if (!terms) return std::nullopt;
  for (const int cpu : layout_.cpus) {
    if (cpu < std::ssize(most_jobs)) most_jobs[cpu] = terms->most_jobs_per_cpu;
  }
  return std::max(terms->until, next_tick_);
}

void FrequencyGroup::plan() {
  WindowResult result;
  if (!windows_.take([&](const WindowResult& ended) { result = ended; })) return;
  const Seconds start = monotonic_now();
  FrequencyPlan plan = planner_.plan(result.window.request);
  plans_.put([&](Answer& slot) { slot = {plan, result.number}; });
  result.window.scored.observed.power_watts = power_meter_.watts(start);
  // RAPL measures packages, which a curve of the whole machine does not predict.
  if (layout_.settings.floor.base_watts) result.window.scored.predicted.power_watts.reset();

  const std::lock_guard lock(report_mutex_);
  report_.plan_duration = monotonic_now() - start;
  report_.status.errors.planner += plan.failure.empty() ? 0 : 1;
  report_.status.scores.add(result.window.scored);
  report_.status.load = result.window.request.load;
  report_.window = result.window;
  report_.chosen = result.chosen;
  report_.plan = std::move(plan);
}

void FrequencyGroup::audit(const AuditRound& round) {
  parking_.announce();
  {
    const std::lock_guard hardware_lock(hardware_mutex_);
    domains_.audit(round);
    const std::lock_guard lock(report_mutex_);
    report_.health = domains_.health();
  }
  const bool failsafe = is_failsafe(reason_);
  if (std::exchange(was_failsafe_, failsafe) == failsafe) return;
  if (failsafe) {
    log_warning("{}: {}", layout_.name, status().reason);
  } else {
    log_info("{}: failsafe has ended", layout_.name);
  }
}

void FrequencyGroup::follow_quotas(const CpuQuotas& quotas) {
  constexpr Seconds time_between_lines{600};
  const QuotaUse fullest = quotas.fullest(layout_.cpus, layout_.config.ignored_quotas);
  quota_use_ = fullest.share;
  const bool is_raised = reason_ == FrequencyReason::quota;
  std::unique_lock lock(report_mutex_);
  report_.quota_use = fullest.share;
  // The levels stay up for a while after the cgroup that raised them has calmed down.
  if (fullest.share >= QuotaGuard::exhausted_use || (!is_raised && fullest.share > 0)) {
    report_.quota_cgroup = fullest.cgroup;
  }
  const std::string cgroup = report_.quota_cgroup;
  lock.unlock();
  const Seconds now = monotonic_now();
  if (!is_raised || (quota_logged_at_ && now - *quota_logged_at_ < time_between_lines)) return;
  quota_logged_at_ = now;
  log_info("{}: choosing a higher level for the CPU quota of {}; see 'ignored_quotas'",
           layout_.name, quoted(cgroup));
}

void FrequencyGroup::inherit(const FrequencyGroup& earlier) {
  const ControllerStatus before = earlier.status();
  report_.status.scores = before.scores;
  report_.status.switches = before.switches;
  report_.status.errors = before.errors;
  missed_readings_ = before.errors.sensor;
  paused_ = earlier.paused_.load();

  const Kilohertz held = earlier.layout_.settings.levels[earlier.held_level_].frequency;
  held_level_ = level_at_least(layout_.settings.levels, held);
  held_until_ = earlier.held_until_.load();

  // The load is counted in CPUs at top speed, so it means something else once either changes.
  if (layout_.cpus == earlier.layout_.cpus &&
      layout_.settings.levels.back().frequency ==
          earlier.layout_.settings.levels.back().frequency) {
    controller_.inherit(earlier.controller_);
    inherits_ = true;
    report_.status.load = before.load;
  }
}

void FrequencyGroup::record_to(Recorder* recorder) {
  if (recorder == nullptr || tap_) return;
  const FrequencyConfig& config = layout_.config;
  tap_.emplace(*recorder, FrequencyStart{layout_.name, inherits_, layout_.settings,
                                         config.model.keys, config.power.alpha});
}

void FrequencyGroup::start(SavedState* state) {
  const std::lock_guard lock(hardware_mutex_);
  if (state != nullptr && !paused_) domains_.take_over(*state);
  if (state == nullptr) held_until_ = Seconds(0);
  state_ = state;
}

bool FrequencyGroup::pause() {
  paused_ = true;
  held_until_ = Seconds(0);
  return release();
}

void FrequencyGroup::resume() {
  const std::lock_guard lock(hardware_mutex_);
  if (SavedState* state = state_) domains_.take_over(*state);
  paused_ = false;
  held_until_ = Seconds(0);
  // An override may follow before the next audit.
  const std::lock_guard report_lock(report_mutex_);
  for (PolicyHealth& policy : report_.health) {
    if (policy.status == PolicyStatus::stood_back) policy.status = PolicyStatus::active;
  }
}

bool FrequencyGroup::is_left_to_rival() const {
  const std::lock_guard lock(report_mutex_);
  return std::ranges::count(report_.health, PolicyStatus::stood_back, &PolicyHealth::status) ==
         std::ssize(layout_.policies);
}

std::size_t FrequencyGroup::level_to_hold(const std::string& value) const {
  if (paused_) throw InputError("{} is paused; resume it first", layout_.name);
  if (state_ == nullptr) throw InputError("{} is a dry run, which changes nothing", layout_.name);
  if (is_left_to_rival()) {
    throw InputError("{} is left to another program; resume it first", layout_.name);
  }
  const std::vector<Level>& levels = layout_.settings.levels;
  if (lower_case(value) == "min") return 0;
  if (lower_case(value) == "max") return levels.size() - 1;
  const Kilohertz frequency = parse_frequency(value, layout_.name);
  if (frequency < levels.front().frequency || frequency > levels.back().frequency) {
    throw InputError("{}: {} is out of range; choose from {} to {}", layout_.name, quoted(value),
                     format_frequency(levels.front().frequency),
                     format_frequency(levels.back().frequency));
  }
  return level_at_least(levels, frequency);
}

void FrequencyGroup::hold_level(std::size_t level, Seconds duration) {
  held_level_ = level;
  held_until_ = monotonic_now() + duration;
}

Mode FrequencyGroup::mode(Seconds now) const {
  if (paused_) return Mode::paused;
  if (state_ == nullptr) return Mode::dry_run;
  return now < held_until_.load() ? Mode::overridden : Mode::active;
}

bool FrequencyGroup::release() {
  const std::lock_guard lock(hardware_mutex_);
  return domains_.release();
}

ControllerStatus FrequencyGroup::status() const {
  std::unique_lock lock(report_mutex_);
  FrequencyReport report = report_;
  lock.unlock();
  report.reason = reason_;
  report.lone_servers = lone_servers_;
  report.status.errors.sensor = missed_readings_;
  const Seconds last_reading = last_reading_;
  const Seconds now = monotonic_now();
  report.status.reading_age = now - last_reading;
  report.status.mode = mode(now);
  if (report.status.mode == Mode::overridden)
    report.status.override_left = held_until_.load() - now;
  if (report.reason == FrequencyReason::no_reading) {
    // The last window is no longer the present.
    report.status.scores.add({});
    report.status.load.reset();
    report.window.reset();
    report.plan = {};
  }
  return describe(report, layout_, per_policy_metrics_);
}

}  // namespace qscale
