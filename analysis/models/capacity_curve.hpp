#pragma once

#include <vector>

namespace qscale {

/// What one server finishes against the jobs that it runs at once, which share it equally. It is
/// linear between the points, proportional below the first and flat beyond the last.
///
/// A job's size is its time at the first point's speed per job. With [[2, 6.7], [32, 6.7]], a job
/// of 0.3 s takes that long beside one other, and 4.8 s beside 31.
class CapacityCurve {
 public:
  /// Each point is the jobs at once and the throughput, in any one unit. Throws InputError, whose
  /// message lacks only the name of the key.
  explicit CapacityCurve(const std::vector<std::vector<double>>& points);

  /// The seconds of job size that a server with so many jobs finishes in a second.
  double work_rate(double jobs) const;
  /// Of each of them, against that at the first point. There must be a job.
  double speed(double jobs) const { return work_rate(jobs) / jobs; }

 private:
  struct Point {
    double jobs;
    double work_rate;
  };

  std::vector<Point> points_;
};

}  // namespace qscale
