#pragma once

#include <cerrno>
#include <cmath>
#include <ctime>

#include "analysis/support/units.hpp"

namespace qscale {

inline Seconds read_clock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return Seconds(static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec));
}

/// The daemon's time. Setting the wall clock does not move it.
inline Seconds monotonic_now() { return read_clock(CLOCK_MONOTONIC); }

inline timespec to_timespec(Seconds time) {
  double whole = 0;
  const double fraction = std::modf(time.count(), &whole);
  return {static_cast<time_t>(whole), static_cast<long>(fraction * 1e9)};
}

inline void sleep_until(Seconds monotonic_time) {
  const timespec time = to_timespec(monotonic_time);
  while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, nullptr) == EINTR) {
  }
}

}  // namespace qscale
