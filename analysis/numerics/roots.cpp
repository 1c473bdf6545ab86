#include "analysis/numerics/roots.hpp"

#include <cmath>
#include <stdexcept>

namespace qscale {

double find_root(const std::function<double(double)>& function, double low, double high) {
  // The Illinois method. `newest` and `other` bracket the zero; every fourth step bisects, which
  // bounds the work whatever the function.
  double other = low;
  double newest = high;
  double at_other = function(other);
  double at_newest = function(newest);
  if (at_other == 0) return other;
  if (at_newest != 0 && (at_other < 0) == (at_newest < 0))
    throw std::logic_error("find_root needs a change of sign");
  for (int step = 1; at_newest != 0; ++step) {
    const double middle = other + (newest - other) / 2;
    if (std::abs(newest - other) <= 1e-15 * std::abs(middle) || middle == other || middle == newest)
      return middle;
    double next = newest - at_newest / (at_newest - at_other) * (newest - other);
    const bool inside = std::fmin(other, newest) < next && next < std::fmax(other, newest);
    if (step % 4 == 0 || !inside) next = middle;
    const double at_next = function(next);
    if ((at_next < 0) == (at_newest < 0)) {
      at_other /= 2;
    } else {
      other = newest;
      at_other = at_newest;
    }
    newest = next;
    at_newest = at_next;
  }
  return newest;
}

}  // namespace qscale
