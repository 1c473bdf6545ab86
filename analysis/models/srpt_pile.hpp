#pragma once

#include <vector>

#include "analysis/models/srpt_tally.hpp"

namespace qscale {

/// A generating function in z of the tasks in queue K, the pile behind the K - 1 largest jobs.
///
/// The paper needs these functions only at the zeros z_j of its d_j. Its values there cancel, and
/// meet 0/0. A pile holds Newton coefficients on the same points instead, each point repeated K - 1
/// times, with every basis polynomial scaled to be 1 at z = 1. The coefficients are then
/// non-negative flows, and every operation only moves flow among them.
struct SrptPile {
  std::size_t first = 0;  ///< The point at which the basis starts.
  Vector terms;           ///< Indexed by point. The rest are zero.

  /// Both must start at the same point, unless one is zero.
  void add(const SrptPile& other, double factor);
};

/// Solves (3.6) and (4.3): the service of the pile behind a smallest tracked job of a given size.
class SrptPileServer {
 public:
  explicit SrptPileServer(const SrptLoad& load);

  struct Outcome {
    double cleared = 0;  ///< The flow that empties the pile before a larger job arrives.
    double weight = 0;   ///< Of the states with a pile. Not computed for the largest size.
    /// z^size g(z): the pile once a larger arrival has put the smallest tracked job on it.
    SrptPile displaced;
  };

  /// The point at which the basis starts when `ties` of the other tracked jobs have `size` too.
  std::size_t first_point(std::size_t size, std::size_t ties) const {
    return size * repeats_ - ties - 1;
  }

  /// Rewrites a pile on the basis that starts at a later point.
  void rebase(SrptPile& pile, std::size_t first) const;

  /// `inflow` enters the state with a pile. `unpiled` is the weight of the state without one, whose
  /// own arrivals start piles too; their return is left out of `cleared`.
  Outcome serve(std::size_t size, const SrptPile& inflow, double unpiled) const;

 private:
  double gap_of_zero(std::size_t size) const;

  const SrptLoad* load_;
  std::size_t repeats_;
  Vector gaps_;  ///< By point: 1 - z_j, which stays accurate when z_j is next to 1.
  /// By size, the coefficients of B, where d_j(z) = (z - z_j) (mu_K / z_j - B(z)).
  std::vector<Vector> quotients_;
};

}  // namespace qscale
