#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "daemon/config/config.hpp"
#include "daemon/control/controller_status.hpp"

namespace qscale {

class FrequencyGroup;
class FrequencyLoop;
class RunQueueSensor;
class SavedState;

/// All controllers of one configuration.
class Daemon {
 public:
  /// Checks the configuration against the machine, and writes nothing.
  explicit Daemon(Config config);
  ~Daemon();

  /// Takes the hardware over, unless this is a dry run, and starts the loops.
  void start();
  /// Stops them and puts the original settings back. Returns whether all are back.
  bool stop();

  /// From any thread.
  std::vector<ControllerStatus> statuses() const;

 private:
  bool may_steer(const FrequencyGroup& group) const;

  Config config_;
  std::string why_no_cpufreq_;
  std::unique_ptr<SavedState> state_;
  std::unique_ptr<RunQueueSensor> sensor_;
  std::vector<std::unique_ptr<FrequencyGroup>> groups_;
  mutable std::mutex loop_mutex_;
  std::unique_ptr<FrequencyLoop> loop_;
};

}  // namespace qscale
