#include "daemon/system/cpu/write_counter.hpp"

#include <array>
#include <span>

#include <sys/inotify.h>
#include <unistd.h>

namespace qscale {

WriteCounter& WriteCounter::shared() {
  static WriteCounter counter;
  return counter;
}

int WriteCounter::watch(const std::string& path) {
  const std::lock_guard lock(mutex_);
  if (!events_) events_ = FileDescriptor(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  // Equal events in a row are merged into one, so each close needs a modification before it.
  return inotify_add_watch(events_.get(), path.c_str(), IN_MODIFY | IN_CLOSE_WRITE);
}

void WriteCounter::update() {
  const std::lock_guard lock(mutex_);
  // Events on a file carry no name, so all have one size.
  alignas(inotify_event) std::array<char, 256 * sizeof(inotify_event)> buffer{};
  for (ssize_t size = 0;
       events_ && (size = read(events_.get(), buffer.data(), buffer.size())) > 0;) {
    const std::span events(reinterpret_cast<const inotify_event*>(buffer.data()),
                           static_cast<std::size_t>(size) / sizeof(inotify_event));
    for (const inotify_event& event : events) {
      if ((event.mask & IN_CLOSE_WRITE) != 0) ++counts_[event.wd];
    }
  }
}

std::int64_t WriteCounter::count(int key) const {
  const std::lock_guard lock(mutex_);
  const auto known = counts_.find(key);
  return known == counts_.end() ? 0 : known->second;
}

}  // namespace qscale
