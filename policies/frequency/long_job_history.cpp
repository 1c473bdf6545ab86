#include "policies/frequency/long_job_history.hpp"

namespace qscale {
namespace {

/// A minute, like the load estimate.
constexpr double memory_in_slices = 240;
/// On average. It costs under 1% of the power of 128 CPUs, and a lone service's bursts stay below.
constexpr double most_cpus_raised_in_vain = 0.5;
/// Arithmetic on denormal numbers is slow.
constexpr double forgotten = 1e-9;

}  // namespace

std::size_t LongJobHistory::end_slice() {
  constexpr double kept = 1 - 1 / memory_in_slices;
  slices_ = slices_ * kept + 1;
  for (double& count : ended_) count = count < forgotten ? 0 : count * kept;

  double longer_stretches = 0;
  double slices_raised = 0;
  std::size_t patience = longest;
  for (; patience > 0; --patience) {
    longer_stretches += ended_[patience];
    slices_raised += longer_stretches;
    if (slices_raised > most_cpus_raised_in_vain * slices_) break;
  }
  return patience;
}

}  // namespace qscale
