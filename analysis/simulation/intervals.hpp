#pragma once

#include <functional>
#include <span>
#include <string>
#include <valarray>
#include <vector>

#include "analysis/simulation/simulation_result.hpp"

namespace qscale {

/// Integrals and counts over a stretch of a run.
using Totals = std::valarray<double>;
/// Turns totals into means. It gives the same keys in the same order whatever the totals.
using Summary = std::function<std::vector<Estimate>(const Totals&)>;

/// For a Summary: adds an output that is a list.
void append_list(std::vector<Estimate>& estimates, const std::string& key, const Totals& means);

struct Intervals {
  std::vector<Estimate> estimates;  ///< Only the finite ones.
  double correlation = 0;           ///< Between neighbouring blocks, in the first estimate.
};

/// 95% intervals from at least ten independent blocks, by the jackknife. For a ratio of totals over
/// regeneration cycles this agrees to first order with Nekrasova and Rumyantsev's (7), and it also
/// serves variances and costs.
Intervals confidence_intervals(std::span<const Totals> blocks, const Summary& summary);

}  // namespace qscale
