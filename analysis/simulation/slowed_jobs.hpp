#pragma once

#include <cstddef>
#include <functional>
#include <queue>
#include <set>
#include <utility>
#include <vector>

#include "analysis/models/capacity_curve.hpp"
#include "analysis/simulation/served_job.hpp"
#include "analysis/simulation/station.hpp"

namespace qscale {

/// The running jobs of a pool, where those on one server slow each other as a curve says.
class SlowedJobs {
 public:
  explicit SlowedJobs(CapacityCurve curve) : curve_(std::move(curve)) {}

  std::size_t count() const { return count_; }
  /// When the next job ends, unless another begins first; infinite if none runs.
  double next_finish() const {
    if (finishes_.empty()) return never;
    return finishes_.begin()->first;
  }

  void begin(const Job& job, int place, double now);
  /// Removes the job that next_finish() spoke of.
  ServedJob end_next();

 private:
  /// Its jobs all advance alike, so one clock of the work given to each serves them all, and a
  /// change of speed moves no job in the heap.
  struct Server {
    /// Their `finish` is on the clock of work.
    std::priority_queue<ServedJob, std::vector<ServedJob>, std::greater<>> jobs;
    double work = 0;
    double time = 0;  ///< At which `work` was true.
    double speed = 0;
    double next_finish = never;
  };

  /// After a job has come or gone.
  void reschedule(Server& server, int place);

  CapacityCurve curve_;
  std::vector<Server> servers_;                ///< By place.
  std::set<std::pair<double, int>> finishes_;  ///< Each busy server's next, with its place.
  std::size_t count_ = 0;
};

}  // namespace qscale
