#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "policies/frequency/frequency_settings.hpp"
#include "policies/frequency/long_job_history.hpp"

namespace qscale {

/// Finds the CPUs whose work may be queueing inside a program, where no run queue shows it. Never
/// allocates after construction.
class HiddenDemand {
 public:
  static constexpr Seconds slice{0.25};

  explicit HiddenDemand(const FrequencySettings& settings);

  /// `index` is a position in a snapshot's `cpus`.
  void add(std::size_t index, double busy_seconds, double job_seconds, double speed) {
    cpus_[index].slice.busy += busy_seconds;
    cpus_[index].slice.work += busy_seconds * speed;
    cpus_[index].slice.waiting += job_seconds - busy_seconds;
  }
  /// The other two are means over the slice, of the CPUs that are neither offline nor parked.
  void end_slice(Seconds duration, double busy_cpus, double cpus);

  /// It no longer idles, so no load estimate and no table applies to it.
  bool is_saturated(std::size_t index) const { return cpus_[index].is_saturated; }
  /// If one CPU serves a stream of short jobs by itself, as under a single-threaded server,
  /// that stream's load. Otherwise 0.
  double own_load(std::size_t index) const {
    return cpus_[index].standing >= slices_to_trust ? cpus_[index].peak_work : 0;
  }

 private:
  /// Work that is spread evenly hardly ever stands out on one CPU this much more often than not.
  static constexpr int slices_to_trust = 8;

  struct Use {
    double busy = 0;
    double work = 0;
    double waiting = 0;
  };
  struct Cpu {
    Use slice;                       ///< In seconds.
    std::array<double, 4> shares{};  ///< Of the last second's slices, the newest first.
    std::size_t slices_full = 0;     ///< In a row, each ending a second without rest.
    bool is_saturated = false;
    int standing = 0;  ///< Rises with each slice in which it stands out, and else falls.
    double recent_waiting = 0;
    double peak_work = 0;
  };

  void follow_saturation(Cpu& cpu, std::size_t patience);
  void follow_own_load(Cpu& cpu, const Use& use, double others_busy) const;

  std::vector<Cpu> cpus_;
  bool is_one_level_for_all_;
  LongJobHistory long_jobs_;
};

}  // namespace qscale
