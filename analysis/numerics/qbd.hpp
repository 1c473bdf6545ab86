#pragma once

#include <vector>

#include "analysis/numerics/matrix.hpp"

namespace qscale {

/// The transition rates out of one level of a quasi-birth-death process. Rows are this level's
/// phases, columns those of the level reached. The diagonal of `local` is ignored.
struct QbdLevel {
  Matrix down;  ///< Unused at level 0.
  Matrix local;
  Matrix up;
};

struct Qbd {
  /// Levels 0 to B, each with any number of phases, except that B has those of `repeating`. Every
  /// state must be able to reach level 0.
  std::vector<QbdLevel> boundary;
  /// Every level above B.
  QbdLevel repeating;
};

struct QbdSolution {
  /// The probability of each phase at each of the levels 0 to B.
  std::vector<Vector> boundary;
  /// By phase, the sum over the levels above B of their probability...
  Vector tail;
  /// ...and of their probability times (level - B).
  Vector tail_depth;

  double mean_level() const;
};

/// The stationary distribution, by logarithmic reduction (Latouche and Ramaswami). Nothing is
/// truncated, and the levels' probabilities may span more than the range of a double. Throws
/// InputError if the process is unstable; check that first to give a better message.
QbdSolution solve_qbd(const Qbd& process);

/// The costly half of solve_qbd, kept for processes that differ only in their lowest level.
class ReducedQbd {
 public:
  /// Keeps a reference to `process`. Levels up to `lowest_floor` are not read.
  explicit ReducedQbd(const Qbd& process, std::size_t lowest_floor = 0);

  /// Solves the process that never goes below level `floor`, and leaves it at `floor_rates`.
  /// The levels below it get empty lists.
  QbdSolution solve(std::size_t floor, const QbdLevel& floor_rates) const;

 private:
  /// The rates out of `level`, which may lie above the boundary.
  const QbdLevel& rates(std::size_t level) const;

  const Qbd* process_;
  /// For levels up to B + 1: the time in each phase before the level below is reached.
  std::vector<Matrix> time_;
};

}  // namespace qscale
