#include "policies/frequency/hidden_demand.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace qscale {
namespace {

/// Short of 1, because sensors count in scheduler ticks and the daemon takes a little itself.
constexpr double full_share = 0.97;
/// Lower again, because a single slice is noisier than a second.
constexpr double share_to_stay_saturated = 0.9;
/// A CPU stands out with less than this part of the idle time that all have on average.
constexpr double idle_part_that_stands_out = 0.75;

}  // namespace

HiddenDemand::HiddenDemand(const FrequencySettings& settings)
    : cpus_(settings.domain_of.size()), is_one_level_for_all_(settings.has_dear_changes()) {}

void HiddenDemand::end_slice(Seconds duration, double busy_ratio) {
  const std::size_t patience = is_one_level_for_all_ ? long_jobs_.end_slice() : 0;
  for (Cpu& cpu : cpus_) {
    std::shift_right(cpu.shares.begin(), cpu.shares.end(), 1);
    cpu.shares.front() = std::exchange(cpu.busy_in_slice, 0) / duration.count();
    follow_saturation(cpu, patience);
    const double work = std::exchange(cpu.work_in_slice, 0) / duration.count();
    if (is_one_level_for_all_) follow_own_load(cpu, work, busy_ratio);
  }
}

void HiddenDemand::follow_saturation(Cpu& cpu, std::size_t patience) {
  const double sum = std::accumulate(cpu.shares.begin(), cpu.shares.end(), 0.0);
  if (sum >= full_share * static_cast<double>(cpu.shares.size())) {
    ++cpu.slices_full;
  } else {
    long_jobs_.add(std::exchange(cpu.slices_full, 0));
  }
  cpu.is_saturated =
      cpu.is_saturated ? cpu.shares.front() >= share_to_stay_saturated : cpu.slices_full > patience;
}

void HiddenDemand::follow_own_load(Cpu& cpu, double work, double busy_ratio) {
  cpu.peak_work = std::max(work, std::lerp(cpu.peak_work, work, 1.0 / slices_to_trust));
  const double share = cpu.shares.front();
  const bool stands_out = 1 - share < idle_part_that_stands_out * (1 - busy_ratio);
  // What stays busy at the top level has shown that it cannot do with the common one.
  if (cpu.is_saturated || (stands_out && cpu.slices_standing_out >= slices_to_trust)) {
    cpu.slices_standing_out = slices_to_trust;
  } else {
    // A full slice may be part of one long job, behind which nothing waits.
    cpu.slices_standing_out = stands_out && share < full_share ? cpu.slices_standing_out + 1 : 0;
  }
}

}  // namespace qscale
