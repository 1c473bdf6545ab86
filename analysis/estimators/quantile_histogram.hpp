#pragma once

#include <cstdint>
#include <vector>

namespace qscale {

/// Quantiles of any number of non-negative values, to 0.025%, in bounded memory.
class QuantileHistogram {
 public:
  void add(double value);
  /// The value of rank floor(fraction * count), counting from 0; zero if there is none.
  double quantile(double fraction) const;

 private:
  /// One row for each binary exponent, allocated on first use.
  std::vector<std::vector<std::uint64_t>> rows_ = decltype(rows_)(2048);
  std::uint64_t count_ = 0;
};

}  // namespace qscale
