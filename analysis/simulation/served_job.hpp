#pragma once

namespace qscale {

/// A job of a simulated pool that has got its servers.
struct ServedJob {
  double arrival;
  double start;
  double finish;
  int servers;
  int place;  ///< See RunningServers::begin_job.
  bool operator>(const ServedJob& other) const { return finish > other.finish; }
};

}  // namespace qscale
