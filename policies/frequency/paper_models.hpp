#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "analysis/models/coxian.hpp"
#include "policies/frequency/speed_model.hpp"

namespace qscale {

// The models beside processor sharing. Their plans depend on the shape of the jobs but not on their
// scale. Given `mean_size`, the time of a job alone at top speed, they predict wait and response
// too.

/// The speed is a factor times jobs^(1/alpha), rounded up to a level; the goal sets the factor.
std::shared_ptr<const SpeedModel> make_coupled_model(double alpha,
                                                     std::optional<Seconds> mean_size);

/// Entry k of `size_probabilities` is for a job of k + 1 tasks.
std::shared_ptr<const SpeedModel> make_srpt_model(Vector size_probabilities,
                                                  std::size_t speed_count,
                                                  std::optional<Seconds> mean_size);

std::shared_ptr<const SpeedModel> make_foreground_background_model(
    Coxian sizes, std::size_t speed_count, std::optional<Seconds> mean_size);

/// Entry k of `server_need_probabilities` is for a job that holds k + 1 CPUs, or all if fewer are
/// online.
std::shared_ptr<const SpeedModel> make_simultaneous_model(Vector server_need_probabilities,
                                                          std::size_t speed_count,
                                                          std::optional<Seconds> mean_size);

}  // namespace qscale
