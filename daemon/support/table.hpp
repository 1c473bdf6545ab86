#pragma once

#include <string>
#include <vector>

namespace qscale {

using TableRow = std::vector<std::string>;

/// Lines of left-aligned columns, two spaces apart.
std::string format_table(const std::vector<TableRow>& rows);

}  // namespace qscale
