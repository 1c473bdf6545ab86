#include "policies/pool/guards/turnover_meter.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

/// In patiences. The rate of ending servers follows the load this closely.
constexpr double turnover_memory = 5;
/// Fewer are a machine or two that were reclaimed, which the policy replaces by itself.
constexpr double fewest_spent = 2.5;

}  // namespace

int TurnoverMeter::observe(const StallSigns& signs, double spent, int slots) {
  const Seconds elapsed = signs.elapsed;
  const double ended = signs.ended.value_or(-signs.jobs_change);
  const double kept = std::exp(-elapsed / (turnover_memory * signs.patience));
  seconds_ = kept * seconds_ + elapsed.count();
  spent_ = kept * spent_ + spent;
  ended_jobs_ = kept * ended_jobs_ + std::max(ended, 0.0);
  if (spent_ < fewest_spent) return 0;

  const double servers_per_job = std::min(spent_ / std::max(ended_jobs_, 1.0), 1.0 / slots);
  const double spent_in_setup = spent_ / seconds_ * signs.setup_time.count();
  return static_cast<int>(std::lround(servers_per_job * signs.jobs + spent_in_setup));
}

}  // namespace qscale
