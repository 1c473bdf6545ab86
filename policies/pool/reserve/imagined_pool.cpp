#include "policies/pool/reserve/imagined_pool.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/estimators/fading.hpp"
#include "analysis/models/transient_queue.hpp"

namespace qscale {

double ImaginedPool::serve(const PoolWork& work, double slots, const PoolTiming& timing,
                           const Lateness& lateness) {
  const double turnover = work.seconds / timing.service;
  draining_jobs_ /= 1 + turnover;
  const double serving = ready_ * slots + draining_jobs_;
  const double usable = std::max(serving - work.stranded, serving / 2);
  needed_ = std::max(fluid_jobs(needed_ + work.inflow, usable, turnover), -usable);
  const double refused = work.room ? std::max(0.0, needed_ - usable - *work.room) : 0;
  needed_ -= refused;
  // Jobs that can wait for longer than a setup are also served by the servers that are starting.
  const double coming = starting_ * slots * std::max(0.0, 1 - timing.lead / lateness.limit());
  const double waiting = needed_ - usable;
  return refused / work.width * lateness.of_refusal() +
         lateness.of_queue((usable + coming + waiting) / work.width, (usable + coming) / work.width,
                           work.arrivals, work.seconds);
}

void ImaginedPool::resize(double servers, double slots, const PoolTiming& timing, double seconds) {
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
  const double jobs = std::floor(std::clamp(needed_ / ready_, 0.0, slots));
  ready_ = std::max(0.0, ready_ + change);
  if (jobs == 0) return;
  drain_time_ = timing.service * (1 + std::log(jobs));
  draining_ -= change;
  draining_jobs_ -= change * jobs;
}

}  // namespace qscale
