#include "daemon/pools/live_pool.hpp"

#include <algorithm>
#include <utility>

#include "daemon/support/clock.hpp"
#include "daemon/support/log.hpp"

namespace qscale {
namespace {

/// A fault that comes back sooner than this is the same fault, and is not logged again.
constexpr Seconds quiet_time{300};

}  // namespace

LivePool::LivePool(PoolParts parts, SavedState* state, Seconds now, Recorder* recorder)
    : state_(state),
      controller_(parts.config.settings),
      tap_(recorder, parts.config.name, parts.config.settings),
      calendar_(parts.config),
      keeper_(parts.config.name, parts.config.learnt_file, state == nullptr, now),
      lead_time_(parts.config.settings.setup_time),
      last_step_(now),
      last_known_(now),
      last_reading_(now) {
  adopt(std::move(parts));
  recall(now);
  if (state_ == nullptr) return;
  try {
    fleet_->take_over(*state_);
    has_taken_over_ = true;
  } catch (const std::exception& error) {
    note_trouble(error);  // Each `observe` tries again.
  }
}

void LivePool::adopt(PoolParts parts) {
  const PoolConfig& config = parts.config;
  report_.status.name = config.name;
  report_.status.sensor = config.sensor();
  report_.status.model = config.model();
  report_.settings = config.settings;
  if (parts.fleet) {
    fleet_ = std::move(parts.fleet);
    fleet_switches_ = fleet_errors_ = fleet_spent_ = 0;
    has_taken_over_ = false;
  }
  if (!config.queue) poller_.reset();
  if (parts.source) poller_ = std::make_unique<QueuePoller>(*config.queue, std::move(parts.source));
}

void LivePool::reconfigure(PoolParts parts) {
  controller_.reconfigure(parts.config.settings);
  tap_.reconfigure(parts.config.settings);
  calendar_ = PoolCalendar(parts.config);
  if (parts.config.learnt_file != keeper_.path()) {
    keeper_.save_and_wait(controller_);
    keeper_ =
        MemoryKeeper(parts.config.name, parts.config.learnt_file, state_ == nullptr, last_step_);
  }
  if (parts.fleet) {
    parts.fleet->inherit(*fleet_);
    release_fleet();
  } else {
    fleet_->reconfigure(parts.config.settings);
  }
  adopt(std::move(parts));
  // It was made for other limits, or for other servers.
  report_.decision.reset();
}

void LivePool::recall(Seconds now) {
  if (auto memory = keeper_.recall(controller_, now))
    tap_.recall(report_.settings, std::move(*memory));
}

bool LivePool::release() {
  const bool restored = release_fleet();
  keeper_.save_and_wait(controller_);
  return restored;
}

bool LivePool::release_fleet() {
  try {
    all_restored_ = fleet_->release() && all_restored_;
  } catch (const std::exception& error) {
    log_error("{}: {}", report_.status.name, error.what());
    all_restored_ = false;
  }
  return all_restored_;
}

void LivePool::step(Seconds now, bool decides, const PoolSteering& steering) {
  recall(now);
  observe(now);
  if (decides) decide(now, state_ != nullptr && !steering.paused && !steering.override_size);
  if (state_ != nullptr) resize(now, steering);
  keeper_.save_if_due(controller_, now);
  report_.status.reading_age = now - last_reading_;
}

void LivePool::observe(Seconds now) {
  FleetView& view = report_.servers;
  const Seconds elapsed = now - std::exchange(last_step_, now);
  if (!view.unknown) report_.server_seconds += powered_servers(view) * elapsed.count();
  try {
    if (state_ != nullptr && !has_taken_over_) fleet_->take_over(*state_);
    has_taken_over_ = true;
    view = fleet_->observe(now);
    if (poller_ && !view.unknown) poller_->follow(fleet_->members());
    report_.status.switches += view.switches - std::exchange(fleet_switches_, view.switches);
    report_.status.errors.actuator += view.errors - std::exchange(fleet_errors_, view.errors);
    spent_servers_ += static_cast<double>(view.spent - std::exchange(fleet_spent_, view.spent));
  } catch (const std::exception& error) {
    view = {.unknown = error.what()};
    ++report_.status.errors.actuator;
    note_trouble(error);
  }
  if (view.finished_setup) {
    setup_sum_ += *view.finished_setup;
    ++setup_views_;
    report_.last_setup = view.finished_setup;
  }
  if (view.plan && view.plan->ended_window) ended_window_ = view.plan->ended_window;
  if (!view.unknown) {
    counts_ = {view.off, view.setup, view.on, view.draining - view.draining_but_unready,
               view.failed + view.draining_but_unready};
    last_known_ = now;
  }
  report_.servers_are_lost = now - last_known_ > report_.settings.failsafe_timeout;
}

std::optional<PoolQueue> LivePool::read_queue() const {
  return poller_ ? poller_->queue() : report_.servers.queue;
}

void LivePool::decide(Seconds now, bool is_steering) {
  const std::optional<PoolQueue> queue = read_queue();
  report_.jobs =
      queue && queue->counted == JobsCounted::all ? std::optional(queue->jobs) : std::nullopt;
  if (queue) last_reading_ = now;
  if (!queue && (!poller_ || poller_->has_tried())) ++report_.status.errors.sensor;
  if (!counts_) return;

  // A queue without its servers would teach the estimators nonsense.
  const bool is_known = !report_.servers.unknown;
  PoolSnapshot snapshot{now, is_known ? queue : std::nullopt, *counts_, {}, is_steering};
  snapshot.server_jobs = report_.servers.server_jobs;
  snapshot.balancer_waiting = report_.servers.balancer_waiting;
  snapshot.spent_servers = std::exchange(spent_servers_, 0);
  if (!poller_) snapshot.plan = report_.servers.plan;
  if (snapshot.plan) snapshot.plan->ended_window = std::exchange(ended_window_, std::nullopt);
  if (setup_views_ > 0) {
    snapshot.finished_setup = std::exchange(setup_sum_, {}) / std::exchange(setup_views_, 0);
  }
  calendar_.date(snapshot, read_clock(CLOCK_REALTIME), lead_time_);
  report_.decision.reset();
  try {
    const PoolDecision decision = controller_.decide(snapshot);
    tap_.record(snapshot, decision);
    report_.status.scores = controller_.scores();
    if (!is_known) return;
    report_.decision = decision;
    decided_to_shrink_ = decision.servers < counts_->coming();
    lead_time_ = decision.lead_time;
    if (decision.reading)
      report_.jobs = decision.reading->waiting_jobs + decision.reading->running_jobs;
    log_.note(report_.status.name, decision, list_findings(report_.settings, decision), now);
  } catch (const std::exception& error) {
    ++report_.status.errors.planner;
    note_trouble(error);
  }
}

/// A server that has turned up since a decision to hold or grow waits for the next decision.
int LivePool::size_to_keep() const {
  if (!report_.decision) return counts_->coming();
  return std::max(report_.decision->servers, decided_to_shrink_ ? 0 : counts_->coming());
}

void LivePool::resize(Seconds now, const PoolSteering& steering) {
  if (report_.servers.unknown) return;
  const PoolSettings& settings = report_.settings;
  FleetOrder order{.max = settings.max, .setup_time = settings.setup_time, .slots = settings.slots};
  if (const auto queue = read_queue()) {
    const auto& reading = report_.decision ? report_.decision->reading : std::nullopt;
    const bool counts_all = queue->counted == JobsCounted::all &&
                            !(report_.decision && report_.decision->findings.omits_running_jobs);
    order.completions = queue->completions;
    order.jobs = counts_all ? queue->jobs : report_.jobs;
    order.jobs_are_measured =
        counts_all || (reading && reading->measured.jobs && queue->counted != JobsCounted::none);
  }
  if (poller_) order.jobs_by_server = poller_->jobs_by_server();
  if (steering.override_size) {
    order.size = std::clamp(*steering.override_size, settings.min, settings.max);
  } else if (!steering.paused) {
    order.size = size_to_keep();
  }
  try {
    fleet_->resize(order, now);
  } catch (const std::exception& error) {
    ++report_.status.errors.actuator;
    note_trouble(error);
  }
}

void LivePool::note_trouble(const std::exception& error) {
  const auto before = std::exchange(last_trouble_, last_step_);
  if (!before || last_step_ - *before > quiet_time) {
    log_warning("{}: {}", report_.status.name, error.what());
  }
}

}  // namespace qscale
