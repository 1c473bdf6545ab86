#include "policies/pool/reserve/feedback.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/estimators/fading.hpp"

namespace qscale {
namespace {

// In doublings for each lead time. Jobs that spend twice their budget add 1.4%, and those that
// spend 26 times or more add 41%.
constexpr double gain = 0.02;
constexpr double fastest_rise = 0.5;
/// The share of the doublings that goes in a lead time with many jobs and no late one.
constexpr double fading = 0.025;
constexpr double most_doublings = 6;
/// Added to the budget, so that one late job among few does not count as a trend.
constexpr double chance_spending = 100;

}  // namespace

void Feedback::observe(double jobs, double measured, double explained, double leads) {
  const double kept = kept_share(leads, 1);
  jobs_ = kept * jobs_ + jobs;
  measured_ = kept * measured_ + measured;
  explained_ = kept * explained_ + explained;
  const double due = std::max({jobs_, explained_, 0.0});
  const double excess = (measured_ - due) / (due + chance_spending);
  const double step = excess > 0 ? std::min(gain * excess, fastest_rise)
                                 : std::max(excess, -1.0) * fading * (0.5 + doublings_);
  doublings_ = std::clamp(doublings_ + leads * step, 0.0, most_doublings);
}

double Feedback::factor() const { return std::exp2(doublings_); }

}  // namespace qscale
