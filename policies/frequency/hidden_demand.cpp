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
/// A CPU stands out with less than this part of the idle time that the others have.
constexpr double idle_part_that_stands_out = 0.75;
/// Of the waiting that a visible queue would show. Other tasks and sampling cause less.
constexpr double waiting_part_that_shows = 0.3;
/// More than a slice gains, so that standing out half of the time by chance adds up to nothing.
constexpr int standing_lost_in_a_slice = 2;
/// A server that was trusted for long keeps its level through a pause of a second.
constexpr int most_standing = 16;

}  // namespace

HiddenDemand::HiddenDemand(const FrequencySettings& settings)
    : cpus_(settings.domain_of.size()), is_one_level_for_all_(settings.has_dear_changes()) {}

void HiddenDemand::end_slice(Seconds duration, double busy_cpus, double cpus) {
  const std::size_t patience = is_one_level_for_all_ ? long_jobs_.end_slice() : 0;
  for (Cpu& cpu : cpus_) {
    const Use sums = std::exchange(cpu.slice, {});
    const double seconds = duration.count();
    const Use use{sums.busy / seconds, sums.work / seconds, sums.waiting / seconds};
    std::shift_right(cpu.shares.begin(), cpu.shares.end(), 1);
    cpu.shares.front() = use.busy;
    follow_saturation(cpu, patience);
    follow_own_load(cpu, use, std::max(0.0, busy_cpus - use.busy) / std::max(1.0, cpus - 1));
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

void HiddenDemand::follow_own_load(Cpu& cpu, const Use& use, double others_busy) const {
  constexpr double gain = 1.0 / slices_to_trust;
  cpu.peak_work = std::max(use.work, std::lerp(cpu.peak_work, use.work, gain));
  cpu.recent_waiting = std::lerp(cpu.recent_waiting, use.waiting, gain);
  // A table answers a queue that shows. Poisson jobs would make that busy squared or more.
  const bool is_answered =
      !is_one_level_for_all_ && cpu.recent_waiting > waiting_part_that_shows * use.busy * use.busy;
  const bool stands_out = 1 - use.busy < idle_part_that_stands_out * (1 - others_busy);
  if (is_answered || !stands_out) {
    cpu.standing = std::max(0, cpu.standing - standing_lost_in_a_slice);
  } else if (cpu.is_saturated && cpus_.size() > 1) {
    // If it stays busy it would fall behind again, since the load estimate spreads its work.
    cpu.standing = std::max(cpu.standing, slices_to_trust);
  } else if (use.busy < full_share) {
    // A full slice proves nothing: it may be part of one long job, behind which nothing waits.
    cpu.standing = std::min(cpu.standing + 1, most_standing);
  }
}

}  // namespace qscale
