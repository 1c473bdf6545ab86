#include "analysis/models/server_curve.hpp"

#include <cmath>
#include <limits>

namespace qscale {
namespace {

/// Beyond so many jobs, a point errs more by a drift in their sizes than by chance.
constexpr double jobs_to_outweigh_chance = 200;
/// Jobs seem this much slower for other reasons, as when a rising load has left many unfinished.
constexpr double least_real_slowdown = 1.25;
/// In squared standard deviations: 500 jobs show that slowdown, and 20 a threefold one.
constexpr double beyond_chance = 25;

/// Sets the best slope for the curve's knee, and returns the sum of the squared errors.
double fit_slope(std::span<const JobTimePoint> points, ServerCurve& curve) {
  double weights = 0, xs = 0, ys = 0, xxs = 0, xys = 0, yys = 0;
  for (const JobTimePoint& point : points) {
    const double trust = point.ended / (point.ended + jobs_to_outweigh_chance);
    const double weight = trust / (point.seconds * point.seconds);
    const double beyond = std::max(0.0, point.jobs - curve.knee);
    weights += weight;
    xs += weight * beyond;
    ys += weight * point.seconds;
    xxs += weight * beyond * beyond;
    xys += weight * beyond * point.seconds;
    yys += trust;
  }
  // The line's rise and its height at the knee, both times the same determinant.
  const double rise = weights * xys - xs * ys;
  const double alone = xxs * ys - xs * xys;
  const double steepest = 1 / curve.knee;
  const double slope = rise <= 0 ? 0 : rise < steepest * alone ? rise / alone : steepest;
  curve.slope = slope;
  const double along = ys + slope * xys;
  return yys - along * along / (weights + 2 * slope * xs + slope * slope * xxs);
}

}  // namespace

double ServerCurve::jobs_at_load(double load) const {
  if (load >= throughput(slots)) return slots;
  return load <= knee ? load : load * (1 - slope * knee) / (1 - slope * load);
}

double ServerCurve::slowed_jobs_left(double jobs, double turnover) const {
  if (const double full = jobs - throughput(slots) * turnover; full >= slots) return full;
  // Solves left + turnover * throughput(left) = jobs.
  const double rest = 1 - slope * knee;
  const double half = (slope * jobs - rest - turnover) / 2;
  return (half + std::sqrt(std::max(0.0, half * half + slope * jobs * rest))) / slope;
}

ServerCurve fit_server_curve(std::span<const JobTimePoint> points, int slots) {
  ServerCurve best{static_cast<double>(slots)};
  if (points.size() < 2 || slots == 1) return best;
  double least_error = std::numeric_limits<double>::infinity();
  for (const JobTimePoint& point : points) {
    ServerCurve curve{best.slots, std::max(point.jobs, 1.0)};
    const double error = fit_slope(points, curve);
    if (error >= least_error) continue;
    least_error = error;
    best = curve;
  }
  double evidence = 0;
  for (const JobTimePoint& point : points) {
    const double slowdown = best.slowdown(point.jobs);
    if (slowdown >= least_real_slowdown) evidence += point.ended * std::pow(std::log(slowdown), 2);
  }
  return evidence > beyond_chance ? best : ServerCurve{best.slots};
}

}  // namespace qscale
