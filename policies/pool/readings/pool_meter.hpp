#pragma once

#include <optional>

#include "policies/pool/pool_snapshot.hpp"
#include "policies/pool/pool_timing.hpp"
#include "policies/pool/readings/job_size_meter.hpp"
#include "policies/pool/readings/reading_pace.hpp"
#include "policies/pool/readings/slot_check.hpp"
#include "policies/pool/readings/unseen_jobs.hpp"

namespace qscale {

/// False if a figure is negative, not finite or absurdly large.
bool is_usable(const PoolQueue& queue);

/// Turns readings of any kind into whole intervals, and infers what the source does not tell.
class PoolMeter {
 public:
  /// Nothing for the first reading of a run, and for one that the source only repeats. Without
  /// `learns_sizes`, its jobs are left out of the mean job size.
  std::optional<PoolInterval> read(const PoolSnapshot& snapshot, int slots,
                                   const PoolTiming& timing, bool learns_sizes);
  /// The next reading does not follow on from the last.
  void interrupt() { before_.reset(); }

  JobSizeMeter& job_sizes() { return sizes_; }
  const JobSizeMeter& job_sizes() const { return sizes_; }
  /// Seconds until a change in the pool shows in a reading.
  double delay() const { return pace_.delay(); }
  const std::optional<SlotFinding>& slot_finding() const { return slot_check_.finding(); }
  /// The source claims to count all jobs, but keeps giving fewer than the servers themselves count.
  bool omits_running_jobs() const { return omits_running_jobs_; }

 private:
  struct Reading {
    Seconds time;
    PoolQueue queue;
    PoolInterval interval;
  };
  /// By how much each counter rose. Nothing if it is absent or was reset.
  struct Rises {
    std::optional<double> arrivals;
    std::optional<double> completions;
    std::optional<double> refusals;
  };
  /// What the parts of one reading share.
  struct Context {
    const PoolQueue& queue;
    const std::optional<ServerJobs>& server_jobs;
    const PoolTiming& timing;
    int slots;
    bool learns_sizes;
    Rises rises;
  };

  JobsCounted what_is_counted(const Context& context, double seconds);
  void find_levels(const Context& context, PoolInterval& interval);
  void split_all_jobs(const Context& context, PoolInterval& interval);
  void carry_stuck_gauge(const Context& context, PoolInterval& interval);
  void add_balancer_queue(std::optional<double> waiting, PoolInterval& interval);
  void add_running_jobs(const Context& context, PoolInterval& interval);
  void add_waiting_jobs(const Context& context, PoolInterval& interval);
  void find_levels_in_histogram(const Context& context, PoolInterval& interval);
  void watch_for_saturation(const Context& context, PoolInterval& interval);
  void infer_refusals(const PoolQueue& queue, double arrivals, double completions,
                      PoolInterval& interval);
  void find_flows(const Context& context, const PoolInterval& before, PoolInterval& interval);
  void check_slots(const Context& context, PoolInterval& interval);

  std::optional<Reading> before_;
  ReadingPace pace_;
  JobSizeMeter sizes_;
  SlotCheck slot_check_{1};
  RunningJobsGuess running_guess_;
  MissingJobs missing_;

  FadingMean histogram_jobs_;
  FadingMean fullness_;  ///< Busy slots over all slots.
  FadingMean recent_slots_;
  FadingMean averaged_share_;  ///< Of the readings, those that are no whole numbers.
  FadingMean finish_rate_;
  FadingMean refusal_rate_;
  // Since every slot has been busy with no job waiting.
  double refills_ = 0;
  double full_readings_ = 0;
  double repeated_seconds_ = 0;  ///< For which the gauge has stayed the same.
  double unseen_waiting_ = 0;
  double excess_seconds_ = 0;  ///< Of the histogram's time over that of the slots.
  double trusted_seconds_ = 0;
  double short_seconds_ = 0;  ///< For which it has shown fewer jobs than the servers do.
  bool shows_queue_ = false;
  bool omits_running_jobs_ = false;
};

}  // namespace qscale
