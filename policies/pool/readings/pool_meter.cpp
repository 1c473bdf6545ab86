#include "policies/pool/readings/pool_meter.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

/// A counter that rises this many times faster than jobs have been ending has leapt.
constexpr double wildest_rise = 100;
/// Slots that are this full on average have a queue before them.
constexpr double saturated_share = 0.95;
/// Averages jitter, so saturation lasts until the slots are clearly less full.
constexpr double relieved_share = 0.85;
/// If each of this many freed slots is refilled at once, jobs wait somewhere.
constexpr double refills_that_show_a_queue = 20;
/// Clients that are refused try again, so refusals count as demand only up to this many pools.
constexpr double most_refused_pools = 2;
/// With fewer jobs present, a true gauge often reads 0 or stays the same.
constexpr double fewest_jobs_to_doubt = 3;
/// Seconds. Brokers refresh their gauges more often than this.
constexpr double longest_stale_gauge = 60;
/// Below this, a job that goes missing was not refused for want of a slot.
constexpr double refusing_share = 0.5;
/// Jobs that end in clumps make the slots seem this full now and then.
constexpr double fullest = 2;
/// A histogram shows a queue once its times exceed the slots' by this many times the work under
/// way.
constexpr double excess_that_is_a_queue = 1.5;
/// One very long job looks the same, so the evidence must return within this many windows.
constexpr double windows_of_trust = 200;
constexpr double readings_to_tell_averages = 20;

bool is_count(double value) { return value >= 0 && value < 1e15; }

std::optional<double> counter_rise(std::optional<double> before, std::optional<double> now) {
  if (before && now && is_count(*now - *before)) return *now - *before;
  return std::nullopt;
}

std::optional<LatencyHistogram> histogram_rise(const std::optional<LatencyHistogram>& before,
                                               std::optional<LatencyHistogram> rise) {
  if (!before || !rise || before->buckets.size() != rise->buckets.size()) return std::nullopt;
  rise->jobs -= before->jobs;
  rise->seconds -= before->seconds;
  if (!is_count(rise->jobs) || !is_count(rise->seconds)) return std::nullopt;
  double below = 0;
  for (std::size_t index = 0; index < rise->buckets.size(); ++index) {
    LatencyBucket& bucket = rise->buckets[index];
    if (bucket.seconds != before->buckets[index].seconds) return std::nullopt;
    // A page is not written in one instant, so its buckets may be a job apart.
    below = bucket.jobs =
        std::min(std::max(below, bucket.jobs - before->buckets[index].jobs), rise->jobs);
  }
  return rise;
}

/// A draining server keeps its jobs and takes no more, so it is half full on average.
double capacity_of(const ServerCounts& servers, int slots) {
  return 1.0 * servers.on * slots + servers.draining * (slots + 1) / 2.0;
}

/// Long enough that full slots are no accident.
double saturation_span(const PoolTiming& timing, double seconds) {
  return std::max(std::clamp(2 * timing.service, timing.lead / 4, timing.lead), 2 * seconds);
}

}  // namespace

bool is_usable(const PoolQueue& queue) {
  return is_count(queue.jobs) && is_count(queue.busy_servers.value_or(0)) &&
         is_count(queue.needed_servers.value_or(0)) && is_count(queue.waiting_jobs.value_or(0));
}

std::optional<PoolInterval> PoolMeter::read(const PoolSnapshot& snapshot, int slots,
                                            const PoolTiming& timing, bool learns_sizes) {
  if (!snapshot.queue || (!pace_.take(snapshot) && before_)) return std::nullopt;
  const PoolQueue& queue = *snapshot.queue;
  const ServerCounts& servers = pace_.servers_then();
  if (before_ && snapshot.time <= before_->time) before_.reset();
  const bool has_counts = snapshot.server_jobs && is_count(snapshot.server_jobs->total) &&
                          is_count(snapshot.server_jobs->most);
  const auto server_jobs = has_counts ? snapshot.server_jobs : std::nullopt;
  Context context{queue, server_jobs, timing, slots, learns_sizes};
  PoolInterval interval{.capacity = capacity_of(servers, slots),
                        .ready = 1.0 * servers.on,
                        .servers = 1.0 * servers.on + servers.draining};
  if (before_) {
    const PoolQueue& earlier = before_->queue;
    interval.seconds = (snapshot.time - before_->time).count();
    interval.latency = histogram_rise(earlier.latency, queue.latency);
    context.rises = {counter_rise(earlier.arrivals, queue.arrivals),
                     counter_rise(earlier.completions, queue.completions),
                     counter_rise(earlier.refusals, queue.refusals)};
    if (interval.latency && !queue.completions) context.rises.completions = interval.latency->jobs;
  }
  recent_slots_.add(interval.servers * slots, interval.seconds, timing.lead);
  find_levels(context, interval);
  add_balancer_queue(snapshot.balancer_waiting, interval);
  if (!before_) {
    shows_queue_ = shows_queue_ || queue.waiting_jobs;
    before_ = {snapshot.time, queue, interval};
    return std::nullopt;
  }
  watch_for_saturation(context, interval);
  find_flows(context, before_->interval, interval);
  check_slots(context, interval);
  before_->time = snapshot.time;
  before_->queue = queue;
  before_->interval = interval;
  return interval;
}

JobsCounted PoolMeter::what_is_counted(const Context& context, double seconds) {
  const PoolQueue& queue = context.queue;
  if (queue.counted != JobsCounted::all || queue.waiting_jobs || !context.server_jobs) {
    return queue.counted;
  }
  // The servers' counts are older than the reading, so only a lasting gap counts.
  if (const double running = context.server_jobs->total; running > 0) {
    const bool is_short = queue.jobs < running / 2;
    short_seconds_ =
        std::clamp(short_seconds_ + (is_short ? seconds : -seconds), 0.0, 2 * context.timing.watch);
    omits_running_jobs_ = short_seconds_ > (omits_running_jobs_ ? 0 : context.timing.watch);
  }
  return omits_running_jobs_ ? JobsCounted::waiting : JobsCounted::all;
}

void PoolMeter::find_levels(const Context& context, PoolInterval& interval) {
  const PoolQueue& queue = context.queue;
  interval.needed = interval.jobs = queue.jobs;
  const bool is_average = queue.jobs != std::floor(queue.jobs);
  if (queue.jobs > 0) averaged_share_.add(is_average ? 1 : 0, 1, readings_to_tell_averages);
  switch (what_is_counted(context, interval.seconds)) {
    case JobsCounted::all:
      split_all_jobs(context, interval);
      carry_stuck_gauge(context, interval);
      break;
    case JobsCounted::waiting:
      add_running_jobs(context, interval);
      break;
    case JobsCounted::running:
      add_waiting_jobs(context, interval);
      break;
    case JobsCounted::none:
      find_levels_in_histogram(context, interval);
      break;
  }
  interval.shows_queue =
      shows_queue_ && queue.counted != JobsCounted::none && averaged_share_.value < 0.5;
}

void PoolMeter::split_all_jobs(const Context& context, PoolInterval& interval) {
  const PoolQueue& queue = context.queue;
  interval.needed = std::max(interval.jobs, queue.needed_servers.value_or(0));
  const double running = queue.waiting_jobs && !queue.needed_servers
                             ? interval.jobs - *queue.waiting_jobs
                             : interval.capacity;
  interval.busy = std::clamp(queue.busy_servers.value_or(running), 0.0, interval.needed);
  if (queue.waiting_jobs) {
    interval.waiting_jobs = std::min(*queue.waiting_jobs, interval.jobs);
  } else if (interval.needed > interval.busy) {
    interval.waiting_jobs = interval.jobs * (1 - interval.busy / interval.needed);
  }

  // A reading from just before a server stopped is no sign of a queue.
  const double slots = interval.servers * context.slots;
  const double most = std::max(slots, recent_slots_.value);
  const double ready = interval.ready * context.slots;
  const bool is_full_without_queue =
      before_ && ready > 0 && interval.needed == ready && interval.waiting_jobs == 0;
  refills_ = is_full_without_queue ? refills_ + context.rises.completions.value_or(0) +
                                         std::min(0.0, interval.jobs - before_->interval.jobs)
                                   : 0;
  full_readings_ = is_full_without_queue ? full_readings_ + 1 : 0;
  if (std::min(refills_, full_readings_) > refills_that_show_a_queue) shows_queue_ = false;
  if (queue.waiting_jobs > 0.0 || queue.busy_servers || interval.needed > most) shows_queue_ = true;
  interval.measured.waiting = shows_queue_ || interval.busy < interval.capacity;
}

/// A gauge that repeats itself or reads 0 while the counters run on is stale or false. The counters
/// then carry the jobs forward.
void PoolMeter::carry_stuck_gauge(const Context& context, PoolInterval& interval) {
  const PoolQueue& queue = context.queue;
  const auto& [arrivals, completions, refusals] = context.rises;
  if (!before_ || !completions || queue.needed_servers || !sizes_.is_known()) return;
  const double load =
      sizes_.service_time() *
      finish_rate_.add(*completions / interval.seconds, interval.seconds, context.timing.lead);
  const bool repeats = arrivals && queue.jobs == before_->queue.jobs &&
                       queue.waiting_jobs == before_->queue.waiting_jobs &&
                       queue.jobs != interval.capacity;
  repeated_seconds_ = repeats ? repeated_seconds_ + interval.seconds : 0;
  const double change = arrivals ? *arrivals - refusals.value_or(0) - *completions : 0;
  const double jobs = std::max(0.0, before_->interval.jobs + change);
  const bool is_false =
      queue.jobs == 0 && load >= fewest_jobs_to_doubt && (arrivals || *completions > 0);
  const bool is_stale = repeats && repeated_seconds_ < longest_stale_gauge &&
                        std::max(load, std::abs(jobs - queue.jobs)) >= fewest_jobs_to_doubt;
  if (jobs == queue.jobs || !(is_false || is_stale)) return;
  interval.needed = interval.jobs = jobs;
  interval.busy = std::min(jobs, interval.capacity);
  interval.waiting_jobs = jobs - interval.busy;
  if (is_false) interval.measured = {false, false, false};
}

/// The source may count the balancer's queue already, so only what it lacks is added.
void PoolMeter::add_balancer_queue(std::optional<double> waiting, PoolInterval& interval) {
  if (!waiting || !is_count(*waiting)) return;
  interval.balancer_jobs = std::max(0.0, *waiting - interval.waiting_jobs);
  for (double* level : {&interval.waiting_jobs, &interval.jobs, &interval.needed})
    *level += interval.balancer_jobs;
  if (interval.balancer_jobs > 0) shows_queue_ = true;
}

void PoolMeter::add_running_jobs(const Context& context, PoolInterval& interval) {
  shows_queue_ = true;
  interval.waiting_jobs = interval.jobs;
  interval.measured.jobs = interval.measured.busy = context.server_jobs.has_value();
  if (context.server_jobs) {
    interval.busy = context.server_jobs->total;
  } else if (interval.seconds == 0) {
    interval.busy = interval.capacity;
  } else {
    const auto jobs =
        context.rises.completions ? context.rises.completions : context.rises.arrivals;
    interval.busy = running_guess_.next(interval.waiting_jobs >= 0.5, interval.capacity,
                                        jobs ? *jobs / interval.seconds : 1, interval.seconds,
                                        context.timing.window);
  }
  interval.needed = interval.jobs = interval.waiting_jobs + interval.busy;
}

/// Jobs that arrived and have neither ended nor begun are waiting, until a free slot shows that
/// none is.
void PoolMeter::add_waiting_jobs(const Context& context, PoolInterval& interval) {
  const auto& [arrivals, completions, refusals] = context.rises;
  interval.busy = interval.jobs;
  const bool is_full = interval.busy >= interval.ready * context.slots;
  if (is_full && before_ && arrivals && completions) {
    const double begun = *completions + interval.busy - before_->interval.busy;
    unseen_waiting_ = std::max(0.0, unseen_waiting_ + *arrivals - refusals.value_or(0) - begun);
  } else {
    unseen_waiting_ = 0;
  }
  interval.waiting_jobs = unseen_waiting_;
  interval.needed = interval.jobs = interval.busy + interval.waiting_jobs;
  interval.measured.jobs = interval.measured.waiting = !is_full;
}

/// Little's law: the times of the jobs that end in a second add up to the jobs present.
void PoolMeter::find_levels_in_histogram(const Context& context, PoolInterval& interval) {
  const PoolTiming& timing = context.timing;
  const double seconds =
      interval.latency ? interval.latency->seconds : histogram_jobs_.value * interval.seconds;
  if (interval.latency) {
    histogram_jobs_.add(seconds / interval.seconds, interval.seconds,
                        std::min(timing.service, timing.lead));
  }
  interval.needed = interval.jobs = histogram_jobs_.value;
  if (context.queue.latency && !context.queue.latency->includes_service)
    return add_running_jobs(context, interval);

  // A job's time is booked when it ends, so only a lasting excess over the slots' time is a queue.
  const double slots = interval.servers * context.slots;
  const double under_way = std::max(slots, 1.0) * std::max(timing.service, interval.seconds);
  excess_seconds_ = std::max(excess_seconds_ + seconds - slots * interval.seconds, 0.0);
  trusted_seconds_ -= interval.seconds;
  if (sizes_.is_known() && excess_seconds_ > excess_that_is_a_queue * under_way)
    trusted_seconds_ = windows_of_trust * timing.window;
  shows_queue_ = trusted_seconds_ > 0;
  interval.busy = shows_queue_ ? std::min(interval.jobs, interval.capacity) : interval.jobs;
  interval.waiting_jobs = interval.jobs - interval.busy;
  interval.measured.waiting = shows_queue_;
}

void PoolMeter::watch_for_saturation(const Context& context, PoolInterval& interval) {
  // With no server on, whatever comes is a sign of demand.
  const double newcomers = context.rises.arrivals.value_or(0) + context.rises.refusals.value_or(0);
  const double ready = interval.ready * context.slots;
  const double share = ready > 0 ? std::min(interval.jobs / ready, fullest)
                                 : std::min(interval.jobs + newcomers, 1.0);
  const double span = saturation_span(context.timing, interval.seconds);
  // It begins at 0, as a first look at full slots proves nothing.
  fullness_.seen = span;
  // Slots that have just come have not been full.
  if (before_ && interval.capacity > before_->interval.capacity)
    fullness_.value *= before_->interval.capacity / interval.capacity;
  const bool was_saturated = before_ && before_->interval.is_saturated;
  interval.is_saturated = fullness_.add(share, interval.seconds, span) >
                              (was_saturated ? relieved_share : saturated_share) &&
                          !shows_queue_;
}

void PoolMeter::infer_refusals(const PoolQueue& queue, double arrivals, double completions,
                               PoolInterval& interval) {
  const bool counts_all = queue.counted == JobsCounted::all;
  const double change = counts_all ? interval.jobs_change : 0;
  const double doubt = counts_all ? 0 : interval.capacity + interval.waiting_jobs;
  const double missing = missing_.add(arrivals - completions - change, arrivals, doubt);
  const bool has_room = counts_all && queue.jobs < refusing_share * interval.capacity;
  if (fullness_.value > refusing_share && !has_room) interval.refused = missing;
}

void PoolMeter::find_flows(const Context& context, const PoolInterval& before,
                           PoolInterval& interval) {
  const PoolQueue& queue = context.queue;
  const auto& [arrivals, completions, refusals] = context.rises;
  // A histogram tells nothing at its first reading.
  if (queue.counted != JobsCounted::none || before.seconds > 0) {
    interval.jobs_change = interval.jobs - before.jobs;
    interval.needed_change = interval.needed - before.needed;
  }
  interval.refused = refusals.value_or(0);
  if (arrivals && completions && !refusals && queue.counted != JobsCounted::running) {
    infer_refusals(queue, *arrivals, *completions, interval);
  }

  std::optional<double> ended =
      completions || !arrivals ? completions : *arrivals - interval.refused - interval.jobs_change;
  if (ended && sizes_.is_known()) {
    // A counter that leaps would make jobs look instant, and so the pool too large.
    const double most = wildest_rise * (1 + sizes_.expected_completions(interval.running_jobs() + 1,
                                                                        interval.seconds));
    ended = std::min(*ended, most);
    interval.refused = std::min(interval.refused, most);
  }
  interval.counted = ended.has_value();
  interval.running_seconds = interval.running_jobs() * interval.seconds;
  if (queue.counted == JobsCounted::none && interval.latency && interval.waiting_jobs == 0 &&
      interval.latency->includes_service)
    interval.running_seconds = interval.latency->seconds;
  const bool jitters =
      interval.measured.busy || (interval.waiting_jobs > 0 && before.waiting_jobs > 0);
  if (ended) {
    if (context.learns_sizes) sizes_.learn(interval, *ended, context.timing.window);
  } else if (!queue.arrivals && !queue.completions && !queue.latency && jitters) {
    sizes_.learn_from_jitter(interval, before.jobs_change, context.timing.window);
  }
  interval.is_silent = interval.counted && sizes_.is_silent();
  interval.ended =
      ended.value_or(sizes_.expected_completions(interval.running_jobs(), interval.seconds));
  // Refusals come in clumps, so the bound is on their recent mean.
  const double most_refused = sizes_.expected_completions(
      most_refused_pools * std::max<double>(recent_slots_.value, context.slots), 1);
  const double refusal_rate = refusal_rate_.add(interval.refused / interval.seconds,
                                                interval.seconds, context.timing.lead / 4);
  interval.arrivals =
      interval.accepted() + interval.refused * most_refused / std::max(refusal_rate, most_refused);
}

void PoolMeter::check_slots(const Context& context, PoolInterval& interval) {
  const PoolQueue& queue = context.queue;
  if (slot_check_.slots() != context.slots) slot_check_ = SlotCheck(context.slots);
  if (queue.needed_servers) return;
  const bool tells_running = queue.waiting_jobs || queue.counted == JobsCounted::running;
  SlotCheck::Sample sample{interval.seconds, interval.jobs, static_cast<int>(interval.servers)};
  sample.server_jobs = context.server_jobs;
  if (tells_running) sample.running = interval.busy;
  if (interval.counted && queue.counted == JobsCounted::all) {
    sample.completions = interval.ended;
  }
  slot_check_.add(sample, context.timing.watch);
  if (!slot_check_.finding()) return;
  interval.measured.busy = false;
  if (!queue.waiting_jobs && queue.counted != JobsCounted::waiting)
    interval.measured.waiting = false;
}

}  // namespace qscale
