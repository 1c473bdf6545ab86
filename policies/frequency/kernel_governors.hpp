#pragma once

#include <memory>
#include <vector>

#include "policies/frequency/governor.hpp"
#include "policies/frequency/power_model.hpp"

namespace qscale {

// Models of the governors of Linux 6.12, for one CPU. Given several CPUs they follow the average
// one, whereas the kernel follows each CPU and the tasks that move between them.

/// `performance`, `powersave`, or `userspace` at one frequency.
std::unique_ptr<Governor> make_fixed_governor(std::size_t level);
std::unique_ptr<Governor> make_ondemand_governor(std::vector<Level> levels, int cpus);
std::unique_ptr<Governor> make_schedutil_governor(std::vector<Level> levels, int cpus);

}  // namespace qscale
