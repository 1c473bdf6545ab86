#include "policies/pool/readings/slot_check.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace qscale {
namespace {

/// The fits are compared, and begun anew, after this many jobs.
constexpr double jobs_in_a_fit = 500;
/// In log likelihood. Chance gives a few, but real jobs do not end as a Poisson process.
constexpr double convincing_gain = 25;
/// Throughput cannot tell values apart that are closer than this factor.
constexpr double telling_factor = 1.8;
/// A fit within this much of the best is as good.
constexpr double equal_fit = 2;
/// In patiences. A finding is dropped unless its evidence returns within this time.
constexpr double finding_life = 100;
constexpr double most_plausible_slots = 1e5;

int whole_slots(double jobs) {
  return static_cast<int>(std::clamp(std::ceil(jobs), 1.0, most_plausible_slots));
}

}  // namespace

void SlotCheck::add(const Sample& sample, double patience) {
  if ((finding_age_ += sample.seconds) > finding_life * patience) finding_.reset();
  const std::optional<Sample> before = std::exchange(before_, sample);
  if (!before || sample.servers == 0 || sample.servers != before->servers) return;
  if (sample.server_jobs || sample.running) {
    check_counts(sample, patience);
  } else if (sample.completions) {
    Sample middle = sample;
    middle.jobs = (sample.jobs + before->jobs) / 2;
    check_throughput(middle, *sample.completions);
  }
}

void SlotCheck::report(SlotFinding finding) {
  finding_ = finding;
  finding_age_ = 0;
}

void SlotCheck::check_counts(const Sample& sample, double patience) {
  using Evidence = SlotFinding::Evidence;
  // A server's own count may include a queue of its own, which running jobs do not.
  const ServerJobs counts = sample.server_jobs.value_or(ServerJobs{});
  const double most = sample.running ? *sample.running / sample.servers : counts.most;
  const double waiting = sample.jobs - sample.running.value_or(counts.total);
  const Evidence evidence = sample.running ? Evidence::running_jobs : Evidence::server_counts;

  const bool is_over = most > slots_;
  over_seconds_ =
      std::clamp(over_seconds_ + (is_over ? sample.seconds : -sample.seconds), 0.0, 2 * patience);
  most_seen_ = over_seconds_ > 0 ? std::max(most_seen_, most) : 0;
  if (over_seconds_ > patience) report({whole_slots(most_seen_), evidence});

  if (most > slots_ - 1) {
    under_seconds_ = most_beside_queue_ = 0;
  } else if (waiting >= sample.servers && most > 0) {
    under_seconds_ += sample.seconds;
    most_beside_queue_ = std::max(most_beside_queue_, most);
  } else {
    under_seconds_ = std::max(0.0, under_seconds_ - sample.seconds);
  }
  if (under_seconds_ > patience) report({whole_slots(most_beside_queue_), evidence});
}

void SlotCheck::check_throughput(const Sample& sample, double completions) {
  if (completions < 0) return;
  // Jobs that no reading caught still ran.
  const double jobs = sample.jobs + 0.5;
  static const auto log_candidates = [] {
    std::array<double, candidates.size()> logs{};
    std::ranges::transform(candidates, logs.begin(), [](int slots) { return std::log(slots); });
    return logs;
  }();
  const double log_jobs = std::log(jobs);
  const double log_servers = std::log(sample.servers);
  const auto add_to = [&](Fit& fit, double slots, double log_slots) {
    fit.running_seconds += std::min(jobs, slots * sample.servers) * sample.seconds;
    fit.log_running += completions * std::min(log_jobs, log_slots + log_servers);
  };
  add_to(configured_, slots_, std::log(slots_));
  for (std::size_t index = 0; index < candidates.size(); ++index) {
    add_to(fits_[index], candidates[index], log_candidates[index]);
  }
  completions_ += completions;
  if (completions_ < jobs_in_a_fit) return;

  const auto likelihood = [this](const Fit& fit) { return log_likelihood(fit); };
  const double best = likelihood(std::ranges::max(fits_, {}, likelihood));
  std::size_t fewest = 0;
  while (likelihood(fits_[fewest]) < best - equal_fit) ++fewest;
  // A server that finishes less than its slots promise is slowed by its jobs, and no fault.
  if (best - likelihood(configured_) > convincing_gain &&
      candidates[fewest] > telling_factor * slots_)
    report({candidates[fewest], SlotFinding::Evidence::throughput});
  fits_ = {};
  configured_ = {};
  completions_ = 0;
}

/// Of Poisson completions, at the job time that suits this fit best.
double SlotCheck::log_likelihood(const Fit& fit) const {
  return fit.log_running - completions_ * std::log(fit.running_seconds);
}

}  // namespace qscale
