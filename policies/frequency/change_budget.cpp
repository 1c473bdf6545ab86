#include "policies/frequency/change_budget.hpp"

#include <algorithm>
#include <utility>

namespace qscale {
namespace {

/// As many as one CPU may make at the default period.
constexpr double least_changes_per_second = 100;
/// On the largest machines, a fall should still come within seconds.
constexpr Seconds longest_time_to_earn_a_change{2};
/// Of all CPUs: two bursts in a row are followed up and down. The debt has the same bound.
constexpr double most_saved_changes = 4;

}  // namespace

ChangeBudget::ChangeBudget(const FrequencySettings& settings)
    : cpus_in_domain_(settings.domains()),
      is_limited_(settings.has_dear_changes()),
      per_second_(std::max(least_changes_per_second,
                           settings.cpus / longest_time_to_earn_a_change.count())),
      most_saved_(most_saved_changes * settings.cpus),
      saved_(most_saved_) {
  for (const std::size_t domain : settings.domain_of) {
    cpus_in_domain_[domain] += settings.cpus / static_cast<double>(settings.domain_of.size());
  }
}

void ChangeBudget::move(std::span<std::size_t> levels, std::span<const std::size_t> wanted,
                        Seconds now) {
  if (!is_limited_) {
    std::ranges::copy(wanted, levels.begin());
    return;
  }
  saved_ += per_second_ * (now - std::exchange(last_move_, now)).count();
  saved_ = std::clamp(saved_, -most_saved_, most_saved_);
  double falling = 0;
  for (std::size_t domain = 0; domain < levels.size(); ++domain) {
    if (wanted[domain] < levels[domain]) falling += cpus_in_domain_[domain];
    if (wanted[domain] <= levels[domain]) continue;
    levels[domain] = wanted[domain];
    saved_ -= cpus_in_domain_[domain];
  }
  if (falling == 0 || falling > saved_) return;
  saved_ -= falling;
  std::ranges::copy(wanted, levels.begin());
}

}  // namespace qscale
