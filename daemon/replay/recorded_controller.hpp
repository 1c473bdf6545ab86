#pragma once

#include <memory>

#include "daemon/config/config.hpp"
#include "daemon/recording/records.hpp"
#include "daemon/replay/decision_track.hpp"

namespace qscale {

/// What one recorded tick came to.
struct ReplayedTick {
  Seconds time{};
  bool agrees = false;
  bool ends_span = false;
};

/// The daemon's own controller, fed with the snapshots of a recording.
class RecordedController {
 public:
  virtual ~RecordedController() = default;

  /// Takes the next record of this controller: its settings, or a tick. What it decides goes to
  /// `track`, unless that is null. Throws InputError if the record does not fit the earlier ones.
  virtual std::optional<ReplayedTick> take(const Record& record, DecisionTrack* track) = 0;
  /// Ends the last span, if time has passed in it.
  virtual bool finish(DecisionTrack& /*track*/) { return false; }

  /// With this controller alone, as it is set at present.
  virtual Config config() const = 0;
  /// Of a frequency controller.
  virtual std::optional<int> cpus() const { return std::nullopt; }
};

std::unique_ptr<RecordedController> make_recorded_frequency();
std::unique_ptr<RecordedController> make_recorded_pool();

}  // namespace qscale
