#pragma once

#include <chrono>
#include <compare>
#include <cstdint>

namespace qscale {

/// A span of time, or a moment counted from the start of a run.
using Seconds = std::chrono::duration<double>;

/// A frequency in cpufreq's own unit.
struct Kilohertz {
  std::uint32_t count = 0;

  double hertz() const { return count * 1e3; }
  auto operator<=>(const Kilohertz&) const = default;
};

inline double operator/(Kilohertz part, Kilohertz whole) { return part.hertz() / whole.hertz(); }

}  // namespace qscale
