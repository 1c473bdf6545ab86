#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <span>

namespace qscale {

/// Seeded random numbers (SplitMix64). The standard's distributions differ between libraries, which
/// would tie every seeded result to one compiler.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) { state_ = next(); }

  /// In the open interval (0, 1).
  double uniform() { return (static_cast<double>(next() >> 12) + 0.5) * 0x1p-52; }

  double exponential(double mean) { return -mean * std::log(uniform()); }

  double normal() {
    const double radius = std::sqrt(exponential(2));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  /// An index drawn from probabilities that sum to one.
  std::size_t pick(std::span<const double> probabilities) {
    double rest = uniform();
    std::size_t chosen = 0;
    for (std::size_t index = 0; index < probabilities.size() && rest > 0; ++index) {
      if (probabilities[index] > 0) chosen = index;
      rest -= probabilities[index];
    }
    return chosen;
  }

 private:
  std::uint64_t next() {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
  }

  std::uint64_t state_;
};

}  // namespace qscale
