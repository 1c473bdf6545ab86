#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <string>

#include "daemon/support/files.hpp"

namespace qscale {

/// Counts how often files have been written, by any process. It misses writes through another
/// mount of sysfs, as from a container, and all of them if the kernel has no inotify to spare.
class WriteCounter {
 public:
  /// One for all threads, since a user may have as few as 128 inotify instances.
  static WriteCounter& shared();

  /// Returns the file's key. Watching it again changes nothing.
  int watch(const std::string& path);
  /// Takes in what has happened since the last call, without waiting.
  void update();
  std::int64_t count(int key) const;

 private:
  mutable std::mutex mutex_;
  FileDescriptor events_;
  std::map<int, std::int64_t> counts_;
};

}  // namespace qscale
