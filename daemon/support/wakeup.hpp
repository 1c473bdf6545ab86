#pragma once

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <system_error>

#include <poll.h>
#include <sys/eventfd.h>

#include "analysis/support/units.hpp"
#include "daemon/support/files.hpp"

namespace qscale {

/// Lets one thread rouse another without taking a lock.
class Wakeup {
 public:
  Wakeup() : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
    if (!event_) throw std::system_error(errno, std::generic_category(), "eventfd");
  }

  void signal() const noexcept { eventfd_write(event_.get(), 1); }

  /// Returns after a signal, even an earlier one, or after the time-out.
  void wait(Seconds timeout) const {
    pollfd waiting{event_.get(), POLLIN, 0};
    eventfd_t count = 0;
    if (poll(&waiting, 1, static_cast<int>(std::ceil(std::max(0.0, timeout.count()) * 1e3))) > 0) {
      eventfd_read(event_.get(), &count);
    }
  }

 private:
  FileDescriptor event_;
};

}  // namespace qscale
