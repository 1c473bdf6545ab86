#include "policies/pool/reserve/imagined_pool.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/estimators/fading.hpp"

namespace qscale {

double ImaginedPool::serve(const PoolWork& work, const PoolOutlook& outlook,
                           const Lateness& lateness) {
  const ServerCurve& curve = outlook.curve;
  const double turnover = work.arrivals.seconds / outlook.timing.service;
  draining_jobs_ /= 1 + turnover;
  const double serving = ready_ * curve.slots + draining_jobs_;
  const double usable = std::max({serving - outlook.stranded, serving / 2, 1e-9});
  const double servers = usable / curve.slots;
  // Jobs that wait here share none of the luck of those that ran there.
  const double inflow = work.inflow + work.luck * std::min(1.0, usable / std::max(work.busy, 1.0));
  needed_ = std::max(servers * curve.jobs_left((needed_ + inflow) / servers, turnover), -usable);
  // What is left of a job as a fluid gets no server, and so must not wait for one.
  if (ready_ + starting_ == 0 && needed_ < 0.5) needed_ = std::min(needed_, usable);
  const double running = std::min(needed_, usable);
  return lateness.modelled(work.arrivals, (needed_ - running) / outlook.width,
                           running / outlook.width, curve.slowdown(running / servers));
}

void ImaginedPool::resize(double servers, const PoolOutlook& outlook, double seconds) {
  const PoolTiming& timing = outlook.timing;
  draining_ *= kept_share(seconds, drain_time_);
  const std::size_t last = timing.lead_steps;
  std::shift_right(setups_.begin(), setups_.end(), 1);
  double change = servers - ready_ - starting_;
  const double taken_back = std::clamp(change, 0.0, draining_);
  if (taken_back > 0) draining_jobs_ *= 1 - taken_back / draining_;
  draining_ -= taken_back;
  ready_ += taken_back;
  change -= taken_back;
  setups_.front() = std::max(change, 0.0);
  starting_ = 0;
  for (std::size_t age = 0; age < setups_.size(); ++age) {
    const double cancelled = std::clamp(-change, 0.0, setups_[age]);
    change += cancelled;
    setups_[age] -= cancelled;
    starting_ += age < last ? setups_[age] : 0;
    if (age >= last) ready_ += std::exchange(setups_[age], 0);
  }
  if (change > -1e-9) return;

  // The last of n jobs ends after about 1 + 1/2 + ... + 1/n service times.
  const double slots = outlook.curve.slots;
  const double running = std::clamp(needed_ - draining_jobs_, 0.0, ready_ * slots);
  const double each = std::floor(running / ready_);
  ready_ = std::max(0.0, ready_ + change);
  // The emptiest servers go, and keep their jobs.
  const double kept_jobs = std::max(-change * each, running - ready_ * slots);
  if (kept_jobs <= 0) return;
  drain_time_ = timing.service * (1 + std::log(std::max(each, 1.0)));
  draining_ += std::min(-change, kept_jobs);
  draining_jobs_ += kept_jobs;
}

}  // namespace qscale
