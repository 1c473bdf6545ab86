#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "policies/frequency/frequency_settings.hpp"
#include "policies/frequency/long_job_history.hpp"

namespace qscale {

/// Finds, from busy time alone, the CPUs whose work may be queueing inside a program, where no run
/// queue shows it. Never allocates after construction.
class HiddenDemand {
 public:
  static constexpr Seconds slice{0.25};

  explicit HiddenDemand(const FrequencySettings& settings);

  /// `index` is a position in a snapshot's `cpus`.
  void add(std::size_t index, double busy_seconds, double speed) {
    cpus_[index].busy_in_slice += busy_seconds;
    cpus_[index].work_in_slice += busy_seconds * speed;
  }
  /// `busy_ratio` is that of all CPUs together.
  void end_slice(Seconds duration, double busy_ratio);

  /// It no longer idles, so no load estimate and no table applies to it.
  bool is_saturated(std::size_t index) const { return cpus_[index].is_saturated; }
  /// If one CPU of many serves a stream of short jobs by itself, as under a single-threaded server,
  /// that stream's load. Otherwise 0.
  double own_load(std::size_t index) const {
    return cpus_[index].slices_standing_out >= slices_to_trust ? cpus_[index].peak_work : 0;
  }

 private:
  /// Work that is spread evenly hardly ever stands out on one CPU this often in a row.
  static constexpr int slices_to_trust = 8;

  struct Cpu {
    double busy_in_slice = 0;
    double work_in_slice = 0;
    std::array<double, 4> shares{};  ///< Of the last second's slices, the newest first.
    std::size_t slices_full = 0;     ///< In a row, each ending a second without rest.
    bool is_saturated = false;
    int slices_standing_out = 0;
    double peak_work = 0;
  };

  void follow_saturation(Cpu& cpu, std::size_t patience);
  static void follow_own_load(Cpu& cpu, double work, double busy_ratio);

  std::vector<Cpu> cpus_;
  bool is_one_level_for_all_;
  LongJobHistory long_jobs_;
};

}  // namespace qscale
