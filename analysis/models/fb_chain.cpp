#include "analysis/models/fb_chain.hpp"

#include <cmath>
#include <numbers>
#include <utility>

namespace qscale {
namespace {

/// The arithmetic-geometric mean of 1 and sqrt(1 - k^2), with the steps that lead to it. They give
/// Jacobi's amplitude for the modulus k (Abramowitz and Stegun, 16.4).
class LandenSteps {
 public:
  explicit LandenSteps(double complementary_modulus) {
    for (double geometric = complementary_modulus; mean_ - geometric > 1e-15 * mean_;) {
      ratios_.push_back((mean_ - geometric) / (mean_ + geometric));
      const double product = mean_ * geometric;
      mean_ = (mean_ + geometric) / 2;
      geometric = std::sqrt(product);
    }
  }

  double mean() const { return mean_; }

  /// am(u) where u is `fraction` of the quarter period.
  double amplitude(double fraction) const {
    double angle = std::ldexp(fraction * std::numbers::pi / 2, static_cast<int>(ratios_.size()));
    for (std::size_t step = ratios_.size(); step-- > 0;)
      angle = (angle + std::asin(ratios_[step] * std::sin(angle))) / 2;
    return angle;
  }

 private:
  double mean_ = 1;
  Vector ratios_;
};

}  // namespace

FbChain::FbChain(const PhasedJobs& jobs, FbService service, std::size_t width,
                 std::size_t lowest_stop)
    : arrival_rate_(jobs.arrival_rate),
      foreground_rate_(jobs.sizes.phase_rates[0]),
      background_rate_(jobs.sizes.phase_rates[1]),
      continues_(jobs.sizes.continue_probabilities[0]),
      service_(std::move(service)),
      width_(width),
      spell_service_rate_(foreground_rate_ * service_(width, width).foreground),
      batches_(spell_batches()),
      process_(levels_above(lowest_stop)),
      reduced_(process_, lowest_stop) {}

std::vector<FbChain::Batch> FbChain::spell_batches() const {
  // Spells that leave jobs behind come at a rate whose generating function in their number is
  //   sqrt(D) (1 - sqrt(1 - Y z)) / 2 = sqrt(D) / pi * integral of Y z cos^2 / (1 - Y z sin^2)
  // over a right angle, with D = (mu - lambda)^2 + 4 lambda mu q and Y = 4 lambda mu q / D. The
  // midpoint rule in the elliptic argument of the angle reaches rounding error in about ten points,
  // and their number grows only with the logarithm of 1 / (1 - Y).
  const double spare = spell_service_rate_ - arrival_rate_;
  const double coupling = 4 * arrival_rate_ * spell_service_rate_ * continues_;
  const double root = std::sqrt(spare * spare + coupling);
  const double modulus = std::sqrt(coupling) / root;
  const double complement = spare / root;
  if (modulus == 0) return {};
  const LandenSteps steps(complement);
  const int points = static_cast<int>(std::ceil(12 * LandenSteps(modulus).mean() / steps.mean()));
  std::vector<Batch> batches;
  for (int point = 0; point < points; ++point) {
    const double angle = steps.amplitude((point + 0.5) / points);
    const double sine = modulus * std::sin(angle);
    const double cosine = modulus * std::cos(angle);
    const double stops = complement * complement + cosine * cosine;
    const double rate = root * cosine * cosine / (2 * steps.mean() * points * std::sqrt(stops));
    batches.push_back({rate, sine * sine, stops});
  }
  return batches;
}

std::size_t FbChain::phases(std::size_t total) const {
  return total + 1 < width_ ? total + 1 : width_ + batches_.size();
}

QbdLevel FbChain::rates(std::size_t total, bool serving) const {
  const std::size_t here = phases(total);
  QbdLevel level{Matrix(here, serving ? phases(total - 1) : 0), Matrix(here, here),
                 Matrix(here, phases(total + 1))};
  for (std::size_t foreground = 0; foreground <= total && foreground < width_; ++foreground) {
    if (foreground + 1 < width_) level.up(foreground, foreground + 1) = arrival_rate_;
    // Without second phases, background jobs could only be a start-up state that is never left.
    if (!serving && continues_ == 0) level.local(foreground, total) = arrival_rate_;
    if (!serving) continue;
    const FbEffort effort = service_(foreground, total);
    if (foreground < total)
      level.down(foreground, foreground) = effort.background * background_rate_;
    if (foreground == 0) continue;
    const double first_phase_ends = effort.foreground * foreground_rate_;
    level.down(foreground, foreground - 1) = first_phase_ends * (1 - continues_);
    level.local(foreground, foreground - 1) = first_phase_ends * continues_;
  }
  for (std::size_t phase = width_; phase < here; ++phase) {
    // Time in these phases is not counted, so any overall rate would do.
    const Batch& batch = batches_[phase - width_];
    level.up(width_ - 1, phase) = batch.rate;
    level.up(phase, phase) = spell_service_rate_ * batch.continues;
    level.local(phase, width_ - 1) = spell_service_rate_ * batch.stops;
  }
  return level;
}

Qbd FbChain::levels_above(std::size_t lowest_stop) const {
  Qbd process{std::vector<QbdLevel>(width_), rates(width_, true)};
  for (std::size_t total = lowest_stop + 1; total < width_; ++total)
    process.boundary[total] = rates(total, true);
  return process;
}

FbMeans FbChain::solve(std::size_t stopped_at) const {
  const QbdSolution chain = reduced_.solve(stopped_at, rates(stopped_at, false));
  FbMeans means{.occupancy = Vector(width_ + 1)};
  const auto add = [&](std::size_t entry, double time, double foreground, double background) {
    means.occupancy[entry] += time;
    means.foreground_jobs += foreground * time;
    means.background_jobs += background * time;
  };
  const std::size_t last = width_ - 1;
  for (std::size_t total = stopped_at; total <= last; ++total) {
    for (std::size_t foreground = 0; foreground <= total; ++foreground) {
      const auto in_front = static_cast<double>(foreground);
      const double behind = static_cast<double>(total) - in_front;
      add(total, chain.boundary[total][foreground], in_front, behind);
      if (total < last) continue;
      add(width_, chain.tail[foreground], in_front, behind);
      means.background_jobs += chain.tail_depth[foreground];
    }
  }

  // The skipped spells. Each starts from the last phase, and keeps the background that it found.
  const double spare = spell_service_rate_ - arrival_rate_;
  const double spell_time = arrival_rate_ / spare;
  const double spell_jobs = spell_service_rate_ / spare;
  add(width_, spell_time * (chain.boundary[last][last] + chain.tail[last]),
      static_cast<double>(last) + spell_jobs, continues_ * spell_time * spell_jobs);
  means.background_jobs += spell_time * chain.tail_depth[last];

  const double total_time = sum(means.occupancy);
  for (double& time : means.occupancy) time /= total_time;
  means.foreground_jobs /= total_time;
  means.background_jobs /= total_time;
  return means;
}

}  // namespace qscale
