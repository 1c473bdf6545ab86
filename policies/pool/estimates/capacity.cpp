#include "policies/pool/estimates/capacity.hpp"

#include <cmath>
#include <utility>
#include <vector>

namespace qscale {
namespace {

/// The lowest class: a server that is busy for this share of the time.
constexpr double fewest_classed_jobs = 1.0 / 64;
/// In windows. What was measured at a load that does not return is dropped after a few of these.
constexpr double class_memory = 200;
/// So many jobs give a mean time to about 15%. The fit also heeds classes with a fifth of that, as
/// an overload passes through them quickly.
constexpr double telling_jobs = 50;
/// A rate counts as proven once it has lasted for so many jobs that an overload would have shown.
constexpr double proving_jobs = 200;

/// Speeds within this factor count as the same.
constexpr double same_speed = 0.9;
/// The first jobs of a service to end are its short ones, so so many job times are left out.
constexpr double first_job_times = 16;
/// A pool is measured only once this share of its servers have their part of the jobs.
constexpr double evenly_shared = 0.9;

}  // namespace

void CapacityMeter::Class::fade(double kept) {
  for (double* sum :
       {&ended, &begun, &caught, &running_seconds, &response_seconds, &server_seconds})
    *sum *= kept;
}

void CapacityMeter::observe(const PoolInterval& interval, bool is_calm, const JobSizeMeter& sizes,
                            const PoolTiming& timing) {
  const double job_time = sizes.service_time();
  const double window = timing.window;
  // A reading that is high by chance would look slow, so the earlier ones choose the class.
  const double doublings = std::log2(std::max(present_jobs_.value / fewest_classed_jobs, 1.0));
  const double span = std::max(job_time / 2, 2 * interval.seconds);
  present_jobs_.add(interval.busy_per_server(), interval.seconds, span);
  finish_rate_.add(interval.ended / interval.seconds, interval.seconds, timing.watch);
  const double running_change =
      interval.running_jobs() - std::exchange(running_before_, interval.running_jobs());
  present_class_.reset();
  // Jobs do not move to new servers, so those share the load only as the earlier jobs end.
  const double replaced =
      std::clamp(interval.ended / std::max(interval.running_jobs(), 1.0), 0.0, 1.0);
  sharing_servers_ =
      std::min(interval.ready, std::lerp(sharing_servers_, interval.ready, replaced));
  is_even_ = sharing_servers_ >= evenly_shared * interval.servers;
  const bool is_measured = interval.counted && (interval.measured.busy || interval.measured.jobs);
  running_.add(is_measured ? interval.busy : 0, interval.seconds, timing.watch);
  // The jobs of a silence are counted when it ends, or by a source that is late.
  const bool follows_silence = std::exchange(was_silent_, interval.is_silent || !sizes.is_known());
  if (!is_measured || interval.is_silent || follows_silence || interval.servers == 0 ||
      skews_job_times())
    return;

  const double kept = JobSizeMeter::kept_after(interval, interval.ended, window);
  recent_jobs_.seen *= kept;
  recent_jobs_.add(interval.busy_per_server(), std::max(interval.ended, 0.0), HUGE_VAL);
  // What slows a pool of twice its usual size may be something that the servers share.
  const double usual =
      usual_servers_.add(interval.servers, interval.seconds, class_memory * window);
  const bool is_swollen = interval.servers > 2 * usual && 2 * interval.busy > interval.capacity;
  if (!is_even_ || is_swollen || usual_servers_.seen < first_job_times * job_time) return;

  present_class_ = std::min(static_cast<std::size_t>(2 * doublings), classes - 1);
  Class& now = classes_[*present_class_];

  const bool is_timed = is_calm && interval.latency && interval.latency->includes_service;
  now.fade(kept);
  now.ended += interval.ended;
  now.begun += interval.ended + running_change;
  now.caught += interval.ended * kept_share(interval.seconds, job_time);
  now.running_seconds += interval.running_seconds;
  now.response_seconds += is_timed ? interval.latency->seconds : interval.running_seconds;
  now.server_seconds += interval.servers * interval.seconds;
}

double CapacityMeter::proven_servers() const {
  if (proven_rate_ == 0) return running_.value;
  // An overloaded pool finishes less than arrives, and shows it by the jobs that gather.
  return std::min(running_.value,
                  std::max(finish_rate_.value / proven_rate_, running_.value / proven_jobs_));
}

void CapacityMeter::review(int slots, double seconds, double window) {
  std::vector<JobTimePoint> points;
  const Class* emptiest = nullptr;
  std::optional<bool> is_flat;
  double best_rate = 0;
  proven_rate_ = 0;
  for (Class& each : classes_) {
    each.fade(kept_share(seconds, class_memory * window));
    // Jobs that only end, with none beginning, tell their age and not the server's speed.
    const double evidence = std::min(each.caught, each.begun);
    if (evidence < telling_jobs / 5 || each.running_seconds <= 0 || each.ended < 1) continue;
    // A server does not finish less for having more jobs, so something else held these up.
    const double rate = each.ended / each.server_seconds;
    if (rate < same_speed * best_rate) continue;
    points.push_back({each.jobs(), each.running_seconds / each.ended, evidence});
    if (evidence < telling_jobs) continue;
    best_rate = std::max(best_rate, rate);
    if (evidence > proving_jobs) {
      proven_rate_ = std::max(proven_rate_, rate);
      proven_jobs_ = each.jobs();
    }
    if (emptiest == nullptr) emptiest = &each;
    if (is_flat || each.jobs() < 2 * emptiest->jobs()) continue;
    is_flat = same_speed * each.response_seconds / each.ended <
              emptiest->response_seconds / emptiest->ended;
  }
  has_seen_full_speed_ = is_flat.value_or(false);
  curve_ = fit_server_curve(points, slots);
  most_measured_ = 0;
  for (const JobTimePoint& point : points) most_measured_ = std::max(most_measured_, point.jobs);
}

}  // namespace qscale
