#include "policies/pool/pool_scorer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "analysis/models/transient_queue.hpp"

namespace qscale {
namespace {

constexpr double scored_memory = 120;  // Windows.
constexpr double fewest_scored_readings = 10;
/// The model counts as if it had held for this many windows.
constexpr double windows_for_the_model = 5;
/// The correction stays within this factor, so that one odd window cannot carry it away.
constexpr double widest_correction = 10;
/// With fewer jobs expected in a window, their times mean nothing.
constexpr double fewest_expected_jobs = 0.01;

/// Short enough that the decisions yet to be made hardly count.
double scored_seconds(const PoolView& view) {
  return std::max(view.timing.lead / 2, fewest_scored_readings * view.settings.period.count());
}

/// The jobs that can run at once in each part of the window, if the size stays. Setups that are
/// under way are taken to end evenly over a setup time.
std::array<double, 6> coming_capacity(const PoolView& view, int size) {
  const ServerCounts& counts = view.snapshot.servers;
  std::array<double, 6> capacity{};
  for (std::size_t part = 0; part < capacity.size(); ++part) {
    const double time = scored_seconds(view) * (static_cast<double>(part) + 0.5) / capacity.size();
    const double started = counts.on + counts.setup * time / view.timing.lead;
    capacity[part] = std::min<double>(size, time < view.timing.lead ? started : size) *
                     view.settings.slots / view.width;
  }
  return capacity;
}

}  // namespace

void PoolScorer::Tally::add(const PoolView& view) {
  const PoolInterval& interval = view.interval;
  seconds += interval.seconds;
  jobs += interval.jobs * interval.seconds;
  waiting += interval.waiting_jobs * interval.seconds;
  busy += interval.busy * interval.seconds;
  serving += std::max(interval.capacity, interval.busy) * interval.seconds;
  arrivals += interval.accepted();
  if (const auto those = view.lateness.judge_exactly(interval)) {
    judged = {judged.jobs + those->jobs, judged.late + those->late};
  }
  if (const auto& those = interval.latency) {
    ended = {those->includes_service, ended.jobs + those->jobs, ended.seconds + those->seconds};
  }
  counted = counted && interval.counted;
  shows_queue = shows_queue && interval.shows_queue;
  measured = {measured.jobs && interval.measured.jobs, measured.busy && interval.measured.busy,
              measured.waiting && interval.measured.waiting};
}

Measures PoolScorer::Tally::means() const {
  Measures means;
  if (measured.jobs) means.jobs = jobs / seconds;
  if (measured.busy && serving > 0) means.busy_ratio = busy / serving;
  if (counted && arrivals >= 1 && measured.waiting) {
    means.wait_seconds = waiting / arrivals;
    if (measured.jobs) means.response_seconds = jobs / arrivals;
  }
  if (ended.jobs > 0)
    (ended.includes_service ? means.response_seconds : means.wait_seconds) =
        ended.seconds / ended.jobs;
  if (judged.jobs > 0) means.late_ratio = judged.late / judged.jobs;
  return means;
}

void PoolScorer::score(const PoolView& view, SizingPolicy& policy, PoolDecision& decision) {
  const PoolInterval& interval = view.interval;
  const PoolSettings& settings = view.settings;
  const ServerCounts& counts = view.snapshot.servers;
  if (window_ && window_->steering != view.snapshot.steering) interrupt();
  if (window_) {
    window_->seen.add(view);
    if (window_->seen.seconds > window_->length - interval.seconds / 2) {
      close(*window_);
      window_.reset();
    }
  }
  if (!window_ && !view.is_young) {
    const int size = std::min(
        std::max({decision.servers, settings.min, view.snapshot.scheduled_min}), settings.max);
    window_ = open(view, policy, view.snapshot.steering ? size : counts.coming());
  }

  const double working =
      std::min<double>(interval.busy / settings.slots + counts.setup, counts.powered());
  decision.modelled_watts = settings.power.watts(working, counts.powered() - working,
                                                 std::max(0, settings.max - counts.powered()));
  if (!window_) return;
  decision.predicted_servers = window_->predicted_servers;
  decision.model_correction = correction();
}

/// The models take arrivals and sizes to be exponential. Other traffic scales the queue by a factor
/// (Allen and Cunneen), which the earlier windows give.
double PoolScorer::correction() const {
  const double prior = windows_for_the_model * by_chance_ / std::max(windows_, 1.0) + 1e-9;
  return std::clamp((seen_waiting_ - backlog_ + prior) / (by_chance_ + prior),
                    1 / widest_correction, widest_correction);
}

PoolScorer::Window PoolScorer::open(const PoolView& view, SizingPolicy& policy, int size) const {
  const PoolSettings& settings = view.settings;
  const double factor = correction();
  Window window{.length = scored_seconds(view), .steering = view.snapshot.steering};
  const auto capacity = coming_capacity(view, size);
  // The servers are taken to keep the speed that they settle at under this load.
  const double servers = std::max(capacity.back() * view.width / settings.slots, 1.0);
  const double slowdown =
      view.curve.slowdown(view.curve.jobs_at_load(view.forecast.likely_load() / servers));
  const double load = view.forecast.likely_load() * slowdown;
  const double service = view.timing.service * slowdown;
  double busy = load;
  double serving = load;
  std::optional<double> late;
  if (const auto steady = window.steering ? policy.steady_state(view) : std::nullopt) {
    window.by_chance = steady->waiting_jobs;
    window.predicted_servers = steady->powered_servers;
    serving = steady->serving_servers;
    busy = std::min(busy, serving);
  } else {
    TransientQueue queue{view.interval.needed / view.width, load / view.width, service,
                         window.length, capacity};
    if (settings.goal.percentile) {
      queue.late_share = [&](double jobs, double slots) {
        return view.lateness.late_share(jobs > slots ? slots + factor * (jobs - slots) : jobs,
                                        slots, slowdown);
      };
    }
    const TransientMeans means = solve_transient_queue(queue);
    window.backlog = std::min(means.backlog, means.waiting_jobs);
    window.by_chance = means.waiting_jobs - window.backlog;
    window.predicted_servers = size;
    busy = means.busy_servers * view.width;
    serving = std::accumulate(capacity.begin(), capacity.end(), 0.0) * view.width / capacity.size();
    if (queue.late_share) late = means.late_share;
  }

  const double waiting = window.backlog + window.by_chance * factor;
  const double idle = std::max(0.0, serving - busy) / settings.slots;
  window.predicted = {
      .jobs = waiting + busy / view.width,
      .power_watts = settings.power.watts(window.predicted_servers - idle, idle,
                                          std::max(0.0, settings.max - window.predicted_servers))};
  if (serving > 0) window.predicted.busy_ratio = busy / serving;
  // Little's law.
  if (const double rate = load / view.width / service;
      rate * window.length > fewest_expected_jobs) {
    window.predicted.wait_seconds = waiting / rate;
    window.predicted.response_seconds = waiting / rate + service;
    window.predicted.late_ratio = late;
  }
  return window;
}

void PoolScorer::close(const Window& window) {
  const Tally& seen = window.seen;
  scores_.add({Seconds(seen.seconds), window.predicted, seen.means()});
  if (!seen.shows_queue || !seen.measured.waiting) return;
  const double kept = 1 - 1 / scored_memory;
  backlog_ = kept * backlog_ + window.backlog * seen.seconds;
  by_chance_ = kept * by_chance_ + window.by_chance * seen.seconds;
  seen_waiting_ = kept * seen_waiting_ + seen.waiting;
  windows_ = kept * windows_ + 1;
}

}  // namespace qscale
