#pragma once

namespace qscale {

/// The run queue of one CPU, or in replay of several alike. The totals count from an arbitrary
/// start and never step back; the reading task itself is left out of all of them.
struct CpuQueue {
  int online_cpus = 1;      ///< 0 while offline.
  double jobs = 0;          ///< Running or runnable now. A share of a machine total is fractional.
  double job_seconds = 0;   ///< The integral of `jobs`.
  double busy_seconds = 0;  ///< CPU time spent on them.
};

}  // namespace qscale
