#pragma once

#include <functional>
#include <vector>

#include "analysis/models/foreground_background.hpp"
#include "analysis/numerics/qbd.hpp"

namespace qscale {

/// The service that each queue gets, in servers at speed 1.
struct FbEffort {
  double foreground = 0;
  double background = 0;
};

/// The effort with so many foreground jobs among so many in all.
using FbService = std::function<FbEffort(std::size_t foreground, std::size_t total)>;

/// Both foreground-background models as one quasi-birth-death process, whose level is the number of
/// jobs present and whose phase is the number in the foreground. It replaces the paper's generating
/// functions, which lose all their digits from about 12 servers.
///
/// From `width` jobs on, service must not depend on their number, and `width` foreground jobs must
/// take all of it. A spell with that many is then an M/M/1 busy period. The chain skips its time,
/// which is added in closed form, and keeps only the jobs that it leaves in the background.
class FbChain {
 public:
  /// `lowest_stop` is the least that solve() will be given.
  FbChain(const PhasedJobs& jobs, FbService service, std::size_t width, std::size_t lowest_stop);
  FbChain(const FbChain&) = delete;
  FbChain& operator=(const FbChain&) = delete;

  /// The means when service stops at `stopped_at` jobs, which is less than the width.
  FbMeans solve(std::size_t stopped_at) const;

 private:
  /// One of the geometric laws whose mixture is the number of jobs that a spell leaves behind. Each
  /// is an extra phase of the chain, which adds jobs one at a time.
  struct Batch {
    double rate = 0;
    double continues = 0;
    double stops = 0;  ///< 1 - continues, to full accuracy
  };

  std::vector<Batch> spell_batches() const;
  std::size_t phases(std::size_t total) const;
  QbdLevel rates(std::size_t total, bool serving) const;
  Qbd levels_above(std::size_t lowest_stop) const;

  double arrival_rate_;
  double foreground_rate_;
  double background_rate_;
  double continues_;  ///< q
  FbService service_;
  std::size_t width_;
  double spell_service_rate_;
  std::vector<Batch> batches_;
  Qbd process_;
  ReducedQbd reduced_;
};

}  // namespace qscale
