#pragma once

#include <span>

#include "analysis/models/srpt.hpp"

namespace qscale {

/// A checked queue, with sums over its size distribution. The lists are indexed by size.
struct SrptLoad {
  explicit SrptLoad(const SrptQueue& queue);

  std::size_t largest() const { return exactly.size() - 1; }  ///< N
  double mean_size() const { return work_up_to.back(); }      ///< Q
  /// The top speed less the rate at which tasks arrive.
  double spare_speed() const { return speeds.back() - arrival_rate * mean_size(); }

  double arrival_rate;
  Vector speeds;
  Vector exactly;     ///< q_i
  Vector above;       ///< r_i
  Vector work_up_to;  ///< a_i, the sum of k q_k over k <= i
};

/// Collects the weights of the states with fewer than K jobs, which determine every mean. Only
/// the ratios of weights matter. States must come in order of their largest job.
class SrptTally {
 public:
  explicit SrptTally(const SrptLoad& load);

  /// A state in which exactly these jobs are present, fewer than K.
  void add(std::span<const std::size_t> sizes, double weight);
  /// States with K jobs or more.
  void add_crowded(double weight) { total_ += weight; }

  /// The weight of a lone job of `size`, by (2.8). Call it for each size in turn, once the states
  /// whose jobs are all smaller have been added.
  double next_lone_job(std::size_t size);

  /// Keeps the weights within the range of a double; call it between sizes of the largest job.
  /// Returns the factor by which the caller must multiply the weights and flows that it holds.
  double rescale();

  /// Throws InputError if the weights overflowed within one size of the largest job.
  SrptMeans means() const;

 private:
  const SrptLoad* load_;
  double total_ = 1;
  Vector by_count_;
  /// By size: the weight of such a job's presence, times the speed then missing from the top one.
  Vector slowed_;
  double new_largest_rate_ = 0;
};

}  // namespace qscale
