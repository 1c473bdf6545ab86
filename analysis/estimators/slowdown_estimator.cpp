#include "analysis/estimators/slowdown_estimator.hpp"

namespace qscale {

void SlowdownEstimator::fade(double factor) {
  while (used_ > 0 && bins_[used_ - 1].time == 0) --used_;
  for (std::size_t n = 0; n < used_; ++n) {
    Bin& bin = bins_[n];
    if (bin.time == 0) continue;
    // A faded bin is cleared, because arithmetic on denormal numbers is slow.
    bin = bin.time < 1e-9 ? Bin{}
                          : Bin{bin.time * factor, bin.speed_time * factor, bin.job_time * factor};
  }
}

std::optional<double> SlowdownEstimator::slowdown(int cpus) const {
  double jobs = 0;
  double work = 0;
  double jobs_at_top = 0;
  double work_at_top = 0;
  double weight = 1;
  for (std::size_t n = 1; n < used_; ++n) {
    const Bin& bin = bins_[n];
    if (bin.time == 0) continue;
    const double busy = std::min(static_cast<double>(n), static_cast<double>(cpus));
    weight *= bin.speed_time / bin.time;
    jobs += bin.job_time;
    work += busy * bin.speed_time;
    jobs_at_top += weight * bin.job_time;
    work_at_top += weight * busy * bin.time;
  }
  if (work == 0 || work_at_top == 0) return std::nullopt;
  return (jobs / work) / (jobs_at_top / work_at_top);
}

}  // namespace qscale
