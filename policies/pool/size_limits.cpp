#include "policies/pool/size_limits.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "policies/pool/readings/pool_meter.hpp"

namespace qscale {
namespace {

constexpr double no_limit = std::numeric_limits<double>::max();
/// In setup times and in periods: a new worker has had time to connect, and to be counted.
constexpr double setups_of_patience = 2;
constexpr double periods_of_patience = 10;
/// Until job sizes are known, the load is a wild guess. The pool then gets no more than this many
/// slots for each that the jobs present need, and grows by no more than this factor in a setup.
constexpr double unproven_slots_per_need = 1.5;
constexpr double unproven_growth = 8;
/// Refused clients try again and are counted each time, so they raise a pool by at most this
/// factor.
constexpr double refused_growth = 4;
/// Full slots hide how much more is wanted. Doubling finds any demand within a few setups. It is
/// spread over this share of a lead time, so that a false alarm costs little.
constexpr double doubling_leads = 0.5;

/// Jobs may slow each other sharply, so a pool shrinks only until its servers must finish this many
/// times the most that they have been seen to.
constexpr double untried_factor = 1.15;

struct Bound {
  SizeLimit limit;
  double least = 0;
  double most = no_limit;
  std::string_view reason;  ///< Takes the place of the policy's, if there is one.
};

/// Later bounds prevail.
void apply_in_order(PoolDecision& decision, std::initializer_list<Bound> bounds) {
  for (const auto& [limit, least, most, reason] : bounds) {
    const double size = std::min(std::max<double>(decision.servers, least), most);
    if (size == decision.servers) continue;
    decision.servers = static_cast<int>(std::min(size, 1e9));
    decision.limit = limit;
    if (!reason.empty()) decision.reason = reason;
  }
}

}  // namespace

void SizeLimits::apply(const PoolSnapshot& snapshot, const PoolSettings& settings,
                       PoolDecision& decision) {
  spent_servers_ += snapshot.spent_servers;
  last_server_.observe(snapshot, settings, decision.setup_time);
  const bool has_reading = snapshot.queue && is_usable(*snapshot.queue);
  const double coming = snapshot.servers.coming();

  using enum SizeLimit;
  if (has_reading && !snapshot.plan) {
    apply_in_order(
        decision,
        {
            {watching, unproven_.least, unproven_.most},
            {queue_model, unproven_.tried_size},
            {saturation, std::floor(probe_size_ + 0.5)},
            {refusals, stays_awake_ > 0 ? 1.0 : 0, most_while_refusing_},
            {turnover, turnover_size_, no_limit, "servers end with their jobs"},
            {watching, has_watched() ? 0 : coming, no_limit, "holding: watching the load"},
            {widest_job, 1.0 * widest_job_, no_limit, "a waiting job needs this many"},
            {stall, stall_ ? 1.0 * stall_->least : 0, no_limit,
             "trying a fresh server, as jobs wait beside idle ones"},
            {stall, 0, stall_ ? 1.0 * stall_->most : no_limit,
             "stalled: more servers finish nothing more"},
        });
    // A finding about the whole pool's throughput matters only while it holds the size down.
    if (stall_ && (stall_->cause < Stall::Cause::completions_flat || decision.limit == stall))
      decision.findings.stall = stall_->cause;
    // A higher max would not help, or may not.
    if (stall_ || bottleneck_.is_in_doubt()) decision.findings.is_too_small = false;
  }
  apply_in_order(decision,
                 {
                     {last_server, last_server_.keeps_one() ? 1.0 : 0, no_limit,
                      "one server is kept to read the queue"},
                     {last_server, 0, last_server_.tries_one() ? std::max(1.0, coming) : no_limit,
                      "failsafe: one server may bring the reading back"},
                     {min, 1.0 * settings.min},
                     {schedule, 1.0 * snapshot.scheduled_min},
                     {max, 0, std::max<double>(settings.max, has_reading ? 0 : coming)},
                 });
  if (decision.servers < settings.max) decision.findings.is_too_small = false;
  decision.findings.keeps_last_server = last_server_.keeps_one();
}

void SizeLimits::observe(const PoolView& view, bool lets_jobs_gather) {
  const PoolInterval& interval = view.interval;
  const PoolQueue& queue = view.queue;
  const ServerCounts& servers = view.snapshot.servers;
  watched_seconds_ += interval.seconds;
  watch_ = view.timing.watch;
  widest_job_ = queue.jobs > 0 && !lets_jobs_gather ? queue.widest_job : 0;

  // A job that is refused by an empty pool leaves no queue behind, and will probably be tried
  // again.
  if (servers.on > 0) {
    stays_awake_ -= interval.seconds;
  } else if (interval.jobs == 0 &&
             (interval.refused > 0 || (interval.counted && interval.arrivals >= 1))) {
    stays_awake_ = view.timing.watch;
  }
  since_refusal_ = interval.refused > 0 ? 0 : since_refusal_ + interval.seconds;
  const double recently_on = recently_on_.add(servers.on, interval.seconds, 2 * view.timing.lead);
  most_while_refusing_ =
      since_refusal_ > view.timing.window
          ? no_limit
          : std::max<double>(servers.coming(),
                             std::floor(refused_growth * std::max(recently_on, 1.0)));
  unproven_ = {};
  if (view.settings.policy == PoolPolicy::reserve) {
    doubt_estimates(view);
    probe_hidden_demand(view);
  } else {
    probe_size_ = 0;
  }
  // A batch system keeps nodes idle for wide jobs on purpose.
  if (!queue.needed_servers) watch_for_stalls(view);
}

void SizeLimits::doubt_estimates(const PoolView& view) {
  const PoolInterval& interval = view.interval;
  const ServerCounts& servers = view.snapshot.servers;
  const double slots = view.settings.slots;
  if (slots > 1 && view.snapshot.steering) {
    // A small pool may always try one server fewer than has been proven to do.
    const double smallest_step = std::max(servers.on - 1.0, 0.0);
    const double tried =
        std::min(std::ceil(view.capacity.proven_servers() / untried_factor), smallest_step);
    unproven_.tried_size = view.capacity.proven_servers() > servers.on ? servers.on : tried;
  }
  if (view.job_sizes.is_known()) return;
  if (view.is_young) unproven_.most = std::ceil(unproven_slots_per_need * interval.needed / slots);
  if (interval.waiting_jobs < 1) return;
  // For all that is known, the jobs present will run for ever.
  if (!view.job_sizes.has_seen_an_end()) unproven_.least = std::ceil(interval.needed / slots);
  const double grown = unproven_growth * std::max(servers.on, 1);
  unproven_.most = std::min(unproven_.most, std::max<double>(servers.coming(), grown));
}

void SizeLimits::probe_hidden_demand(const PoolView& view) {
  const PoolInterval& interval = view.interval;
  const ServerCounts& servers = view.snapshot.servers;
  const double progress = interval.seconds / (doubling_leads * view.timing.lead);
  doubled_ = std::clamp(doubled_ + (interval.is_saturated ? progress : -progress), 0.0, 1.0);
  // It fades, since setups that a dip cancels would have to begin again.
  probe_size_ *= kept_share(interval.seconds, view.timing.lead);
  if (interval.is_saturated)
    probe_size_ = std::max({probe_size_, servers.on + 1.0, servers.on * (1 + doubled_)});
  // Without counters, a queue that does not move looks like no load at all.
  if (!interval.counted && interval.needed > servers.coming() * view.settings.slots)
    probe_size_ = std::max<double>(probe_size_, servers.coming());
}

void SizeLimits::watch_for_stalls(const PoolView& view) {
  const PoolInterval& interval = view.interval;
  const PoolQueue& queue = view.queue;
  const ServerCounts& servers = view.snapshot.servers;
  StallSigns signs{.time = view.snapshot.time,
                   .elapsed = Seconds(interval.seconds),
                   .setup_time = Seconds(view.timing.setup),
                   .patience = std::max(Seconds(setups_of_patience * view.timing.setup),
                                        periods_of_patience * view.settings.period) +
                               queue.age,
                   .on = servers.on,
                   .coming = servers.coming(),
                   .serving = servers.on + servers.draining,
                   .is_at_max = servers.on >= view.settings.max,
                   .jobs = queue.jobs,
                   .jobs_change = queue.jobs - std::exchange(last_jobs_, queue.jobs),
                   .waiting = queue.waiting_jobs};
  if (interval.counted && (queue.completions || queue.latency)) signs.ended = interval.ended;
  if (view.job_sizes.is_known()) signs.job_time = Seconds(view.job_sizes.service_time());
  const bool counts_all = queue.counted == JobsCounted::all;
  if (counts_all && queue.waiting_jobs) {
    signs.running = queue.jobs - *queue.waiting_jobs;
  } else if (view.snapshot.server_jobs) {
    signs.running = view.snapshot.server_jobs->total;
    if (counts_all) signs.waiting = std::max(0.0, queue.jobs - *signs.running);
  }

  turnover_size_ = turnover_.observe(signs, std::exchange(spent_servers_, 0), view.settings.slots);
  const auto untaken = untaken_.observe(signs);
  const auto unfinished = unfinished_.observe(signs, view.settings.longest_job);
  const auto bottleneck = bottleneck_.observe(
      signs, interval.waiting_jobs >= 1 || interval.is_saturated, interval.is_silent);
  stall_ = untaken ? untaken : unfinished ? unfinished : bottleneck;
}

}  // namespace qscale
