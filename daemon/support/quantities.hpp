#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "analysis/support/units.hpp"

namespace qscale {

// The parsers throw InputError, with `what` (a flag, or a file, line and key) leading the message.

/// "10ms", "1.5 s", "2h". The unit is required.
Seconds parse_duration(std::string_view text, std::string_view what);
/// "2.4GHz", "1800 MHz". The unit is required.
Kilohertz parse_frequency(std::string_view text, std::string_view what);
double parse_number(std::string_view text, std::string_view what);
/// The kernel's list form, "0-15,32-47". The result ascends and has no repeats.
std::vector<int> parse_cpu_list(std::string_view text, std::string_view what);

/// Three significant digits in a fitting unit, such as "12.3 ms".
std::string format_duration(Seconds duration);
std::string format_frequency(Kilohertz frequency);
std::string format_cpu_list(const std::vector<int>& ascending_cpus);

}  // namespace qscale
