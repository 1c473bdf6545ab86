#include "analysis/models/capacity_curve.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "analysis/models/erlang_c.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

/// Throughputs that lie further apart are in different units, and would stall a simulation.
constexpr double widest_throughput_ratio = 1e6;

void check_curve_point(const std::vector<double>& point, std::size_t number) {
  if (point.size() != 2) {
    throw InputError(
        "point {} must be two numbers: the jobs at once on a server, and what it then finishes",
        number);
  }
  if (!(point[0] >= 1 && point[0] <= most_pool_servers))
    throw InputError("point {} has {} jobs, but needs from 1 to a million", number, point[0]);
  if (!std::isfinite(point[1]) || point[1] <= 0)
    throw InputError("point {} has a throughput of {}, but needs one above 0", number, point[1]);
}

}  // namespace

CapacityCurve::CapacityCurve(const std::vector<std::vector<double>>& points) {
  if (points.empty()) throw InputError("has no point; give one or more, or leave it out");
  for (const std::vector<double>& point : points) {
    const std::size_t number = points_.size() + 1;
    check_curve_point(point, number);
    if (!points_.empty() && point[0] <= points_.back().jobs) {
      throw InputError("point {} has {} jobs, after {}; list the points by rising jobs", number,
                       point[0], points_.back().jobs);
    }
    const double ratio = point[1] / points.front()[1];
    if (ratio > widest_throughput_ratio || ratio < 1 / widest_throughput_ratio) {
      throw InputError("point {} has {:g} times the first's throughput; give all in one unit",
                       number, ratio);
    }
    points_.push_back({point[0], ratio * points.front()[0]});
  }
}

double CapacityCurve::work_rate(double jobs) const {
  if (jobs <= points_.front().jobs) return jobs;
  if (jobs >= points_.back().jobs) return points_.back().work_rate;
  const auto above = std::ranges::upper_bound(points_, jobs, {}, &Point::jobs);
  const Point& below = *std::prev(above);
  return std::lerp(below.work_rate, above->work_rate,
                   (jobs - below.jobs) / (above->jobs - below.jobs));
}

}  // namespace qscale
