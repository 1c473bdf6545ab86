#include "policies/pool/pool_scorer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "policies/pool/transient_queue.hpp"

namespace qscale {
namespace {

constexpr double scored_memory = 120;  // Windows.

/// Short enough that the decisions yet to be made hardly count.
double scored_seconds(const PoolView& view) {
  return std::max(view.timing.lead / 2, 10 * view.settings.period.count());
}

/// The servers that will be ready in each part of the window, if the size stays. Setups that are
/// under way are taken to end evenly over a setup time.
std::array<double, 6> coming_servers(const PoolView& view, int size) {
  const ServerCounts& counts = view.snapshot.servers;
  std::array<double, 6> servers{};
  for (std::size_t part = 0; part < servers.size(); ++part) {
    const double time = scored_seconds(view) * (static_cast<double>(part) + 0.5) / servers.size();
    const double started = counts.on + counts.setup * time / view.timing.lead;
    servers[part] = std::min<double>(size, time < view.timing.lead ? started : size) / view.width;
  }
  return servers;
}

}  // namespace

void PoolScorer::score(const PoolView& view, SizingPolicy& policy, PoolDecision& decision) {
  const PoolInterval& interval = view.interval;
  const ServerCounts& counts = view.snapshot.servers;
  if (window_ && window_->steering != view.snapshot.steering) interrupt();
  if (window_) {
    Tally& seen = window_->seen;
    seen.seconds += interval.seconds;
    seen.jobs += interval.jobs * interval.seconds;
    seen.waiting += interval.waiting_jobs * interval.seconds;
    seen.busy += interval.busy * interval.seconds;
    seen.serving += std::max<double>(counts.on + counts.draining, interval.busy) * interval.seconds;
    seen.arrivals += interval.arrivals;
    seen.counted = seen.counted && interval.counted;
    if (seen.seconds > window_->length - interval.seconds / 2) {
      close(*window_);
      window_.reset();
    }
  }
  if (!window_ && view.settled) {
    const int size = std::max(decision.servers, view.settings.min);
    window_ = open(view, policy, view.snapshot.steering ? size : counts.coming());
  }

  const double working = std::min<double>(interval.busy + counts.setup, counts.powered());
  decision.modelled_watts = view.settings.power.watts(
      working, counts.powered() - working, std::max(0, view.settings.max - counts.powered()));
  if (window_) decision.predicted_servers = window_->predicted_servers;
  if (const auto target = view.settings.goal.target_wait; target && recent_wait_) {
    decision.goal_ratio = *recent_wait_ / target->count();
  }
}

PoolScorer::Window PoolScorer::open(const PoolView& view, SizingPolicy& policy, int size) const {
  const double load = view.forecast.likely_load();
  Window window{.length = scored_seconds(view), .steering = view.snapshot.steering};
  const auto servers = coming_servers(view, size);
  double busy = load;
  double serving = load;
  if (const auto steady = window.steering ? policy.steady_state(view) : std::nullopt) {
    window.by_chance = steady->waiting_jobs;
    window.predicted_servers = steady->powered_servers;
    serving = steady->serving_servers;
    busy = std::min(busy, serving);
  } else {
    const TransientMeans means =
        solve_transient_queue({view.interval.needed / view.width, load / view.width,
                               view.timing.service, window.length, servers});
    window.backlog = std::min(means.backlog, means.waiting_jobs);
    window.by_chance = means.waiting_jobs - window.backlog;
    window.predicted_servers = size;
    busy = means.busy_servers * view.width;
    serving = std::accumulate(servers.begin(), servers.end(), 0.0) * view.width / servers.size();
  }

  // The models take arrivals and sizes to be exponential. Other traffic scales the queue by a
  // factor (Allen and Cunneen), which the earlier windows give; at first it is 1.
  const double prior = 5 * by_chance_ / std::max(windows_, 1.0) + 1e-9;
  const double variability = (seen_waiting_ - backlog_ + prior) / (by_chance_ + prior);
  const double waiting = window.backlog + window.by_chance * std::clamp(variability, 0.1, 4.0);
  const double idle = std::max(0.0, serving - busy);
  window.predicted = {.jobs = waiting + busy / view.width,
                      .power_watts = view.settings.power.watts(
                          window.predicted_servers - idle, idle,
                          std::max(0.0, view.settings.max - window.predicted_servers))};
  if (serving > 0) window.predicted.busy_ratio = busy / serving;
  // Little's law, once a job can be expected at all.
  if (const double rate = load / view.width / view.timing.service; rate * window.length > 0.01) {
    window.predicted.wait_seconds = waiting / rate;
    window.predicted.response_seconds = waiting / rate + view.timing.service;
  }
  return window;
}

void PoolScorer::close(const Window& window) {
  const Tally& seen = window.seen;
  Measures observed{.jobs = seen.jobs / seen.seconds};
  if (seen.serving > 0) observed.busy_ratio = seen.busy / seen.serving;
  if (seen.counted && seen.arrivals >= 1) {
    observed.wait_seconds = seen.waiting / seen.arrivals;
    observed.response_seconds = seen.jobs / seen.arrivals;
  }
  scores_.add({Seconds(seen.seconds), window.predicted, observed});

  constexpr double kept = 1 - 1 / scored_memory;
  backlog_ = kept * backlog_ + window.backlog * seen.seconds;
  by_chance_ = kept * by_chance_ + window.by_chance * seen.seconds;
  seen_waiting_ = kept * seen_waiting_ + seen.waiting;
  seen_arrivals_ = kept * seen_arrivals_ + seen.arrivals;
  windows_ = kept * windows_ + 1;
  if (!seen.counted) {
    recent_wait_.reset();
  } else if (seen_arrivals_ >= 1) {
    recent_wait_ = seen_waiting_ / seen_arrivals_;
  }
}

}  // namespace qscale
