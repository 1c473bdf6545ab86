#include "policies/pool/spare_demand.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

constexpr double remembered_arrivals = 4000;
/// The weight of all situations that are as quiet, in jobs seen in one of them.
constexpr double jobs_of_credence = 5;
/// A spare server may have to sit out a time in which nothing comes, as while its user thinks.
constexpr std::size_t quiet_classes_ahead = 3;

/// 0 up to 1, 1 up to 2, 2 up to 4, and so on.
std::size_t doubling_class(double value, std::size_t classes) {
  return std::min(static_cast<std::size_t>(std::ceil(std::log2(std::max(value, 1.0)))),
                  classes - 1);
}

}  // namespace

void SpareDemand::Record::add(const Record& other, double weight, std::size_t classes) {
  seconds += weight * other.seconds;
  all_jobs += weight * other.all_jobs;
  for (std::size_t index = 0; index < classes; ++index) {
    jobs[index] += weight * other.jobs[index];
    setup_seconds[index] += weight * other.setup_seconds[index];
  }
}

void SpareDemand::observe(const PoolInterval& interval, double lead, double service, double most) {
  lead_ = lead;
  // Jobs that came within a lead time have used up servers that are not yet replaced.
  const double need = std::ceil(interval.needed - track_lowest_need(interval));
  const double jobs = std::max(0.0, interval.counted ? interval.arrivals : interval.jobs_change);
  Record seen{.seconds = interval.seconds};
  // Beyond the limit a job waits for others to end, and no spare server helps.
  if (interval.needed_change > 0 && interval.needed <= most) {
    const std::size_t index = doubling_class(need, need_classes);
    // A setup is called off when another job frees its servers first.
    const double setup = std::min(lead, service / std::max(interval.running_jobs(), 1.0));
    seen.all_jobs = seen.jobs[index] = jobs;
    seen.setup_seconds[index] = interval.needed_change * setup;
    needs_[index] = std::max(needs_[index], need);
    classes_seen_ = std::max(classes_seen_, index + 1);
  }
  const std::size_t quiet = quiet_class(quiet_seconds_);
  records_[quiet][freed_].add(seen, 1, classes_seen_);
  pooled_[quiet].add(seen, 1, classes_seen_);
  jobs_ += jobs;
  if (jobs_ > remembered_arrivals) forget_half();

  quiet_seconds_ += interval.seconds;
  if (interval.needed_change == 0) return;
  quiet_seconds_ = 0;
  freed_ = interval.needed_change > 0
               ? 0
               : 1 + doubling_class(-interval.needed_change, freed_classes - 1);
}

double SpareDemand::track_lowest_need(const PoolInterval& interval) {
  const double before = interval.needed - interval.needed_change;
  while (!lows_.empty() && lows_.back().needed >= before) lows_.pop_back();
  now_ += interval.seconds;
  lows_.push_back({now_, before});
  while (lows_.front().time < now_ - lead_) lows_.pop_front();
  return lows_.front().needed;
}

double SpareDemand::spares_to_keep(double price) const {
  return servers_for(classes_to_serve(quiet_class(quiet_seconds_), freed_, price, true));
}

double SpareDemand::spares_to_start(double price) const {
  return servers_for(classes_to_serve(quiet_class(quiet_seconds_ + lead_), freed_, price, false));
}

double SpareDemand::price_for(double delayed_share) const {
  const auto delayed_jobs = [this](double price) {
    double jobs = 0;
    for (std::size_t quiet = 0; quiet < quiet_classes; ++quiet) {
      for (std::size_t freed = 0; freed < freed_classes; ++freed) {
        const Record& record = records_[quiet][freed];
        if (record.all_jobs == 0) continue;
        const std::size_t served = classes_to_serve(quiet, freed, price, true);
        for (std::size_t index = served; index < classes_seen_; ++index) jobs += record.jobs[index];
      }
    }
    return jobs;
  };
  double low = 1e-3 * lead_;
  double high = 1e7 * lead_;
  while (high > 1.05 * low) {
    const double middle = std::sqrt(low * high);
    (delayed_jobs(middle) > delayed_share * jobs_ ? low : high) = middle;
  }
  return high;
}

std::size_t SpareDemand::quiet_class(double seconds) const {
  return doubling_class(4 * seconds / lead_, quiet_classes);
}

std::size_t SpareDemand::classes_to_serve(std::size_t quiet, std::size_t freed, double price,
                                          bool saves_setups) const {
  std::size_t best = 0;
  double best_gain = 0;
  Record ahead;
  const std::size_t end = std::min(quiet + quiet_classes_ahead, quiet_classes);
  for (; quiet < end; ++quiet) {
    const Record& pooled = pooled_[quiet];
    ahead.add(records_[quiet][freed], 1, classes_seen_);
    ahead.add(pooled, jobs_of_credence / std::max(pooled.all_jobs, jobs_of_credence),
              classes_seen_);
    double worth = 0;
    for (std::size_t index = 0; index < classes_seen_; ++index) {
      worth += ahead.jobs[index] * price + (saves_setups ? ahead.setup_seconds[index] : 0);
      const double gain = worth - needs_[index] * ahead.seconds;
      if (ahead.jobs[index] == 0 || gain <= best_gain) continue;
      best_gain = gain;
      best = index + 1;
    }
  }
  return best;
}

void SpareDemand::forget_half() {
  const auto halve = [this](Record& record) {
    record.add(record, -0.5, classes_seen_);
    // So that what has not been seen for long is not seen at all.
    if (record.seconds < 1e-3) record = {};
  };
  for (auto& row : records_) std::ranges::for_each(row, halve);
  std::ranges::for_each(pooled_, halve);
  jobs_ /= 2;
}

}  // namespace qscale
