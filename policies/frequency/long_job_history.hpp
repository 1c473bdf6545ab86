#pragma once

#include <array>
#include <cstddef>

namespace qscale {

/// How long CPUs have lately stayed full before they idled again. A job that runs long looks just
/// like a service that is falling behind, but where many such stretches end, they are the ordinary
/// work, and raising each would undo the saving. All lengths count slices of HiddenDemand.
class LongJobHistory {
 public:
  /// With the second that it takes to see a full CPU, this is half a minute. A longer stretch
  /// counts for nothing, so endless work never makes other work wait.
  static constexpr std::size_t longest = 116;

  void add(std::size_t length) {
    if (length <= longest) ended_[length] += 1;
  }
  /// Returns how long a CPU may stay full before that is unusual.
  std::size_t end_slice();

 private:
  std::array<double, longest + 1> ended_{};  ///< By length, fading.
  double slices_ = 0;                        ///< Fading alike.
};

}  // namespace qscale
