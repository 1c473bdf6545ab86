#include "analysis/estimators/quantile_histogram.hpp"

#include <algorithm>
#include <bit>

namespace qscale {
namespace {

// The bits of a positive double rise with its value, so its leading bits name its bucket.
constexpr int fraction_bits = 52;
constexpr int bucket_bits = 11;
constexpr int dropped_bits = fraction_bits - bucket_bits;
constexpr std::uint64_t buckets_per_row = std::uint64_t{1} << bucket_bits;

}  // namespace

void QuantileHistogram::add(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value > 1e-12 ? value : 0.0);
  std::vector<std::uint64_t>& row = rows_[bits >> fraction_bits];
  if (row.empty()) row.resize(buckets_per_row);
  ++row[(bits >> dropped_bits) % buckets_per_row];
  ++count_;
}

double QuantileHistogram::quantile(double fraction) const {
  const auto rank =
      std::min(static_cast<std::uint64_t>(fraction * static_cast<double>(count_)), count_ - 1);
  std::uint64_t seen = 0;
  for (std::uint64_t exponent = 0; exponent < rows_.size(); ++exponent) {
    for (std::uint64_t bucket = 0; bucket < rows_[exponent].size(); ++bucket) {
      seen += rows_[exponent][bucket];
      if (seen <= rank) continue;
      const std::uint64_t middle = (2 * (exponent * buckets_per_row + bucket) + 1)
                                   << (dropped_bits - 1);
      return exponent == 0 ? 0 : std::bit_cast<double>(middle);
    }
  }
  return 0;
}

}  // namespace qscale
