#pragma once

#include <array>

#include "policies/pool/readings/pool_interval.hpp"

namespace qscale {

/// The mix of widths among jobs that hold several servers at once, and what it costs in packing.
class JobWidths {
 public:
  /// A width shows whenever one job comes or goes between two readings.
  void observe(const PoolInterval& interval);

  /// The mean number of servers that idle in a full pool of this size, because the job at the head
  /// of the queue needs more. From the saturated throughput of Nekrasova and Rumyantsev's model.
  double stranded_servers(double pool_size);

 private:
  /// Widths from 2^index to just under twice that.
  struct WidthClass {
    double jobs = 0;
    double servers = 0;
  };

  double solve(double pool_size) const;

  std::array<WidthClass, 21> classes_{};
  int seen_ = 0;
  int solved_at_ = 0;
  double stranded_ = 0;
};

}  // namespace qscale
