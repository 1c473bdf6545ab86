#pragma once

#include <functional>

namespace qscale {

/// A zero of a continuous `function` whose signs at `low` and `high` differ, to nearly the last
/// digit. It takes about ten evaluations on a smooth function.
double find_root(const std::function<double(double)>& function, double low, double high);

}  // namespace qscale
