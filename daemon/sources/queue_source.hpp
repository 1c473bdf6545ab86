#pragma once

#include <functional>
#include <memory>
#include <string>

#include "analysis/support/units.hpp"

namespace qscale {

struct QueueReading {
  double jobs = 0;  ///< Waiting or in service.
  Seconds age{};    ///< How long ago it was true, where the source can tell.
};

/// Where an application reports its queue. A new kind implements this and is named in
/// daemon/config/queue_config.cpp; QueuePoller does the timing, the checks and the logging.
class QueueSource {
 public:
  virtual ~QueueSource() = default;

  /// May block. Throws an exception that names the cause if there is no reading; it never guesses.
  virtual QueueReading read() = 0;
};

struct QueueSourceSettings {
  std::string description;  ///< For the log, so without secrets.
  std::function<std::unique_ptr<QueueSource>()> make;
  Seconds interval{};
  /// An older reading counts as missing.
  Seconds max_age{10};
};

}  // namespace qscale
