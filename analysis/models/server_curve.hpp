#pragma once

#include <algorithm>
#include <span>

namespace qscale {

/// How the jobs on one server slow each other: not at all up to the knee, and then by the slope for
/// each further one. Threads on two cores have a knee of 2 and a slope of 1/2. A model server's
/// batch has a knee of 1 and a small slope. Unlike a CapacityCurve, it can be fitted to few and
/// noisy measurements, and says what lies beyond them.
struct ServerCurve {
  double slots = 1;
  double knee = 1;
  double slope = 0;

  /// Of each job that runs, with this many on the server or waiting for it.
  double slowdown(double jobs) const {
    return 1 + slope * std::max(0.0, std::min(jobs, slots) - knee);
  }
  /// What the server then finishes, counted in jobs at full speed.
  double throughput(double jobs) const { return std::min(jobs, slots) / slowdown(jobs); }
  /// The most jobs that are slowed by no more than this.
  double jobs_within(double most_slowdown) const {
    return slope > 0 ? std::min(slots, knee + std::max(0.0, most_slowdown - 1) / slope) : slots;
  }
  /// The jobs on a server that keeps up with this load, or `slots` if it cannot.
  double jobs_at_load(double load) const;
  /// What is left of `jobs` after `turnover` job times, if they flow out like a fluid. The step is
  /// implicit, and so stays stable when it is longer than a job.
  double jobs_left(double jobs, double turnover) const {
    const double unhindered = jobs / (1 + turnover);
    if (slope == 0) return std::max(unhindered, jobs - slots * turnover);
    return unhindered <= knee ? unhindered : slowed_jobs_left(jobs, turnover);
  }

 private:
  double slowed_jobs_left(double jobs, double turnover) const;
};

/// The mean time that jobs took with so many on a server.
struct JobTimePoint {
  double jobs = 0;
  double seconds = 0;
  double ended = 0;  ///< The jobs behind that mean.
};

/// Least squares in relative errors, with the knee at one of the points. Further jobs never make
/// the fitted server finish less. The curve is flat unless the points clearly show a slowdown.
ServerCurve fit_server_curve(std::span<const JobTimePoint> points, int slots);

}  // namespace qscale
