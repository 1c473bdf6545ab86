#include "daemon/support/log.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <string>
#include <utility>

#include <sys/stat.h>
#include <unistd.h>

#include "daemon/support/clock.hpp"

namespace qscale {
namespace {

bool stderr_is_journal() {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat status {};
  return stream != nullptr && fstat(STDERR_FILENO, &status) == 0 &&
         stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

void write_log_line(Priority priority, std::string_view message) {
  static const bool journal = stderr_is_journal();
  // On a terminal, a message replaces the live line instead of trailing it.
  static const std::string_view erase = isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "";
  const std::string_view label = priority == Priority::warning ? "warning: " : "";
  const std::string line = journal ? fmt::format("<{}>{}\n", static_cast<int>(priority), message)
                                   : fmt::format("{}qscale: {}{}\n", erase, label, message);
  std::fwrite(line.data(), 1, line.size(), stderr);
}

}  // namespace

void log_line(Priority priority, std::string_view message) {
  // The last guard against a flood: enough for a start with many controllers, then a slow drip.
  constexpr double burst = 1000;
  constexpr double lines_per_second = 0.5;
  static std::mutex mutex;
  static double allowed = burst;
  static Seconds counted_at = monotonic_now();
  static long dropped = 0;

  std::unique_lock lock(mutex);
  const Seconds now = monotonic_now();
  allowed =
      std::min(burst, allowed + lines_per_second * (now - std::exchange(counted_at, now)).count());
  if (allowed < 1 && priority != Priority::error) {
    ++dropped;
    return;
  }
  allowed = std::max(0.0, allowed - 1);
  const long missed = std::exchange(dropped, 0);
  lock.unlock();
  write_log_line(priority, missed == 0 ? std::string(message)
                                       : fmt::format("{} ({} earlier messages were dropped)",
                                                     message, missed));
}

}  // namespace qscale
