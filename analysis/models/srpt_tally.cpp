#include "analysis/models/srpt_tally.hpp"

#include <cmath>

#include "analysis/numerics/checks.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {

SrptLoad::SrptLoad(const SrptQueue& queue)
    : arrival_rate(queue.arrival_rate),
      speeds(queue.speeds),
      exactly(require_probabilities(queue.size_probabilities, "size_probabilities")) {
  require_positive(arrival_rate, "arrival_rate");
  require_speeds(speeds);
  // Sizes this rare change no digit of any mean, and would underflow.
  while (exactly.back() < 1e-60) exactly.pop_back();
  exactly.insert(exactly.begin(), 0);
  above.resize(exactly.size());
  work_up_to.resize(exactly.size());
  for (std::size_t size = largest(); size > 0; --size)
    above[size - 1] = above[size] + exactly[size];
  for (std::size_t size = 1; size <= largest(); ++size)
    work_up_to[size] = work_up_to[size - 1] + static_cast<double>(size) * exactly[size];
  require_stable(arrival_rate, speeds.back() / mean_size());
}

SrptTally::SrptTally(const SrptLoad& load)
    : load_(&load), by_count_(load.speeds.size()), slowed_(load.exactly.size()) {
  by_count_[0] = 1;
}

void SrptTally::add(std::span<const std::size_t> sizes, double weight) {
  total_ += weight;
  by_count_[sizes.size()] += weight;
  const double missing_speed = load_->speeds.back() - load_->speeds[sizes.size() - 1];
  for (const std::size_t size : sizes) slowed_[size] += weight * missing_speed;
}

double SrptTally::next_lone_job(std::size_t size) {
  new_largest_rate_ += load_->arrival_rate * load_->exactly[size] * total_;
  return load_->arrival_rate * load_->above[size - 1] * total_ / load_->speeds.front();
}

double SrptTally::rescale() {
  if (total_ < 1e20) return 1;
  const double factor = 1 / total_;
  scale(by_count_, factor);
  scale(slowed_, factor);
  total_ *= factor;
  new_largest_rate_ *= factor;
  return factor;
}

SrptMeans SrptTally::means() const {
  const Vector& speeds = load_->speeds;
  const double arrival_rate = load_->arrival_rate;

  // Tasks are served as fast as they arrive (2.5), which gives the weight of the top level.
  const double task_rate = arrival_rate * load_->mean_size();
  Vector levels(by_count_.begin() + 1, by_count_.end());
  const double unserved = task_rate * sum(by_count_) - dot(levels, speeds);
  const bool lost_in_rounding = std::abs(unserved) < 1e-14 * task_rate * sum(by_count_);
  levels.push_back(lost_in_rounding ? 0 : unserved / load_->spare_speed());
  const double busy = sum(levels);
  const double idle = by_count_.front();
  const double total = idle + busy;
  levels.front() += idle;
  for (double& level : levels) level /= total;
  SrptMeans means{.idle_probability = idle / total,
                  .level_probabilities = levels,
                  .largest_job_residence = busy / new_largest_rate_};

  // The tasks of the jobs with at most x left are served before all others, so the argument behind
  // (2.7) gives their mean too. Its step from x - 1 to x is x times the jobs with just x left.
  double backlog_rate = 0;
  for (std::size_t size = 1; size <= load_->largest(); ++size) {
    const auto tasks = static_cast<double>(size);
    backlog_rate += tasks * (arrival_rate * load_->above[size - 1] + slowed_[size] / total);
    const double held = backlog_rate / (speeds.back() - arrival_rate * load_->work_up_to[size]);
    means.jobs += (held - means.tasks) / tasks;
    means.tasks = held;
  }
  if (!std::isfinite(total + means.tasks + new_largest_rate_))
    throw InputError("the low speeds are too far below the load to solve; raise them");
  return means;
}

}  // namespace qscale
