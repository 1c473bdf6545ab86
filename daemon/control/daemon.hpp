#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "daemon/config/config.hpp"
#include "daemon/control/controller_status.hpp"

namespace qscale {

class FrequencyControl;
class SavedState;

/// All controllers, and what an administrator can ask of them. Thread-safe. A request that cannot
/// be met throws InputError and changes nothing.
class Daemon {
 public:
  /// Checks the configuration against the machine, and writes nothing.
  explicit Daemon(Config config);
  ~Daemon();

  /// Takes the hardware over, unless this is a dry run, and starts the loops.
  void start();
  /// Stops them and puts the original settings back. Returns whether all are back.
  bool stop();
  /// Controllers that keep their names keep their estimates, pauses and overrides.
  void reload(Config config);

  // An empty name means every controller.
  void pause(const std::string& name);
  void resume(const std::string& name);
  void override_level(const std::string& name, const std::string& value, Seconds duration);

  std::vector<ControllerStatus> statuses() const;
  /// The time since the most overdue loop should have run.
  Seconds silence() const;

 private:
  SavedState& saved_state();
  void start_frequency_control(FrequencyControl& control);
  void finish_start();
  void require_controller(const std::string& name) const;

  mutable std::mutex mutex_;
  Config config_;
  bool stopped_ = false;
  std::unique_ptr<SavedState> state_;
  std::unique_ptr<FrequencyControl> frequency_;
};

}  // namespace qscale
