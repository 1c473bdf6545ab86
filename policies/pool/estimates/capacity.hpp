#pragma once

#include <array>

#include "analysis/estimators/fading.hpp"
#include "analysis/models/server_curve.hpp"
#include "policies/pool/pool_timing.hpp"
#include "policies/pool/readings/job_size_meter.hpp"

namespace qscale {

/// Learns a ServerCurve from the time that jobs take at each number of jobs on a server.
class CapacityMeter {
 public:
  /// Times are classed by the jobs on a server, with two classes for each doubling.
  static constexpr std::size_t classes = 40;

  /// `is_calm` says that no job has waited lately.
  void observe(const PoolInterval& interval, bool is_calm, const JobSizeMeter& sizes,
               const PoolTiming& timing);
  /// Fits the curve anew, after so many `seconds`.
  void review(int slots, double seconds, double window);

  const ServerCurve& curve() const { return curve_; }
  /// Of the jobs that the mean job time rests on.
  double recent_slowdown() const { return curve_.slowdown(recent_jobs_.value); }
  /// The servers share the jobs evenly, which they do not just after a change of size.
  bool is_even() const { return is_even_; }
  /// Some are then slower than the mean number of jobs tells.
  bool skews_job_times() const { return !is_even_ && curve_.slope > 0; }
  /// Halving the jobs on a server has been seen to make them no quicker.
  bool has_seen_full_speed() const { return has_seen_full_speed_; }
  /// The most jobs on a server at which it has been measured.
  double most_measured() const { return most_measured_; }
  /// The servers that would finish the present jobs, each at the best rate that has been measured,
  /// or else with one job on it.
  double proven_servers() const;
  /// Of the last interval, if it was measured.
  std::optional<std::size_t> present_class() const { return present_class_; }
  double slowdown_in(std::size_t index) const { return curve_.slowdown(classes_[index].jobs()); }

  /// What is worth keeping across a restart.
  void fields(auto& archive) { archive(classes_, recent_jobs_, usual_servers_); }

 private:
  /// Fading sums over the times at which a server had about the same number of jobs.
  struct Class {
    double ended = 0;
    double begun = 0;
    double caught = 0;  ///< Of the ended ones, by a reading.
    double running_seconds = 0;
    double response_seconds = 0;  ///< With the waits that only a histogram saw.
    double server_seconds = 0;

    double jobs() const { return server_seconds > 0 ? running_seconds / server_seconds : 0; }
    void fade(double kept);
    void fields(auto& archive) {
      archive(ended, begun, caught, running_seconds, response_seconds, server_seconds);
    }
  };

  std::array<Class, classes> classes_{};
  std::optional<std::size_t> present_class_;
  FadingMean finish_rate_;
  FadingMean running_;
  double running_before_ = 0;
  FadingMean present_jobs_;
  FadingMean recent_jobs_;
  FadingMean usual_servers_;
  double sharing_servers_ = 0;  ///< That have their share of the jobs.
  bool is_even_ = true;
  bool was_silent_ = true;

  ServerCurve curve_;
  bool has_seen_full_speed_ = false;
  double most_measured_ = 0;
  double proven_rate_ = 0;
  double proven_jobs_ = 1;
};

}  // namespace qscale
