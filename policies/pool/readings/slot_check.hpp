#pragma once

#include <array>
#include <optional>

#include "policies/pool/pool_snapshot.hpp"

namespace qscale {

/// What the measurements say of the jobs that a server runs at once.
struct SlotFinding {
  enum class Evidence { server_counts, running_jobs, throughput };

  int likely = 1;
  Evidence evidence = Evidence::server_counts;
};

/// Checks `slots` against the servers' own counts and against the pool's throughput.
class SlotCheck {
 public:
  struct Sample {
    double seconds = 0;
    double jobs = 0;
    int servers = 0;
    std::optional<double> running;      ///< If the source tells.
    std::optional<double> completions;  ///< If they are counted.
    std::optional<ServerJobs> server_jobs;
  };

  explicit SlotCheck(int slots) : slots_(slots) {}

  /// A contradiction must last for `patience` seconds, since counts are taken at different moments.
  void add(const Sample& sample, double patience);
  int slots() const { return slots_; }
  const std::optional<SlotFinding>& finding() const { return finding_; }

 private:
  static constexpr std::array candidates{1,  2,  3,  4,  5,  6,   8,   10,  12,  16,
                                         20, 25, 32, 50, 64, 100, 128, 256, 512, 1024};
  /// How well "jobs end in proportion to min(jobs, slots x servers)" fits, for one number of slots.
  struct Fit {
    double running_seconds = 0;
    double log_running = 0;  ///< Summed over the completions.
  };

  void report(SlotFinding finding);
  void check_counts(const Sample& sample, double patience);
  void check_throughput(const Sample& sample, double completions);
  double log_likelihood(const Fit& fit) const;

  int slots_;
  std::optional<SlotFinding> finding_;
  double finding_age_ = 0;
  double over_seconds_ = 0;
  double most_seen_ = 0;
  double under_seconds_ = 0;
  double most_beside_queue_ = 0;

  std::array<Fit, candidates.size()> fits_{};
  Fit configured_;
  double completions_ = 0;
  std::optional<Sample> before_;
};

}  // namespace qscale
