#include "daemon/support/log.hpp"

#include <cstdio>
#include <cstdlib>
#include <string>

#include <sys/stat.h>
#include <unistd.h>

namespace qscale {
namespace {

bool stderr_is_journal() {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat status {};
  return stream != nullptr && fstat(STDERR_FILENO, &status) == 0 &&
         stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

}  // namespace

void log_line(Priority priority, std::string_view message) {
  static const bool journal = stderr_is_journal();
  // On a terminal, a message replaces the live line instead of trailing it.
  static const std::string_view erase = isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "";
  const std::string_view label = priority == Priority::warning ? "warning: " : "";
  const std::string line = journal ? fmt::format("<{}>{}\n", static_cast<int>(priority), message)
                                   : fmt::format("{}qscale: {}{}\n", erase, label, message);
  std::fwrite(line.data(), 1, line.size(), stderr);
}

}  // namespace qscale
