// The yardstick for the daemon's own cost: wakes every 10 ms and reads /proc/loadavg.

#include <array>

#include <fcntl.h>
#include <unistd.h>

#include "daemon/support/clock.hpp"

int main() {
  const int file = open("/proc/loadavg", O_RDONLY);
  std::array<char, 128> text{};
  for (auto due = qscale::monotonic_now(); pread(file, text.data(), text.size(), 0) > 0;) {
    qscale::sleep_until(due += qscale::Seconds(0.01));
  }
  return 1;
}
