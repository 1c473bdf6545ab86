#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "policies/common/measures.hpp"

namespace qscale {

/// A running mean. The difference of two is the mean of what was added between them.
struct WeightedSum {
  double sum = 0;
  double weight = 0;

  void add(std::optional<double> value, double added_weight) {
    if (!value) return;
    sum += *value * added_weight;
    weight += added_weight;
  }
  std::optional<double> mean() const {
    return weight > 0 ? std::optional(sum / weight) : std::nullopt;
  }
  WeightedSum operator-(const WeightedSum& earlier) const {
    return {sum - earlier.sum, weight - earlier.weight};
  }
};

/// A running mean of each of the Measures.
class MeasureSums {
 public:
  using Member = std::optional<double> Measures::*;

  WeightedSum& operator[](Member member) { return sums_[index_of(member)]; }
  const WeightedSum& operator[](Member member) const { return sums_[index_of(member)]; }

  void add(const Measures& measures, double weight) {
    for (const MeasureField& field : measure_fields) {
      (*this)[field.member].add(measures.*field.member, weight);
    }
  }
  Measures means_since(const MeasureSums& earlier) const {
    Measures means;
    for (const MeasureField& field : measure_fields) {
      means.*field.member = ((*this)[field.member] - earlier[field.member]).mean();
    }
    return means;
  }
  Measures means() const { return means_since({}); }

 private:
  static std::size_t index_of(Member member) {
    return static_cast<std::size_t>(
        std::ranges::find(measure_fields, member, &MeasureField::member) - measure_fields.begin());
  }

  std::array<WeightedSum, measure_fields.size()> sums_{};
};

}  // namespace qscale
