#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "daemon/frequency/frequency_layout.hpp"

namespace qscale {

/// Means over a controller's domains and the ticks of a window.
struct ChosenLevels {
  double hertz = 0;
  double speed = 0;
};

/// Never allocates after construction.
class ChosenLevelsMeter {
 public:
  /// `layout` must outlive this.
  explicit ChosenLevelsMeter(const FrequencyLayout& layout)
      : layout_(layout), levels_(layout.domain_levels.size()), of_tick_(look_up()) {}

  void add_tick(std::span<const std::size_t> levels) {
    if (!std::ranges::equal(levels, levels_)) {
      std::ranges::copy(levels, levels_.begin());
      of_tick_ = look_up();
    }
    sum_ = {sum_.hertz + of_tick_.hertz, sum_.speed + of_tick_.speed};
    count_ += static_cast<double>(levels_.size());
  }

  ChosenLevels end_window() {
    const ChosenLevels sum = std::exchange(sum_, {});
    const double count = std::exchange(count_, 0);
    return {sum.hertz / count, sum.speed / count};
  }

 private:
  ChosenLevels look_up() const {
    ChosenLevels sum;
    for (std::size_t domain = 0; domain < levels_.size(); ++domain) {
      const Level& level = layout_.domain_levels[domain][levels_[domain]];
      sum = {sum.hertz + level.frequency.hertz(), sum.speed + level.speed};
    }
    return sum;
  }

  const FrequencyLayout& layout_;
  std::vector<std::size_t> levels_;
  ChosenLevels of_tick_;  ///< Summed over the domains, for `levels_`.
  ChosenLevels sum_;
  double count_ = 0;
};

}  // namespace qscale
