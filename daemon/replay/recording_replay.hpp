#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "daemon/recording/recording_reader.hpp"
#include "daemon/replay/recorded_controller.hpp"

namespace qscale {

/// Which controller of a recording to follow: the first that fits.
struct WantedController {
  std::optional<std::string> name;
  std::optional<bool> is_pool;
};

/// Makes every decision in a recording again, and follows one of its controllers over time.
class RecordingReplay final : public DecisionSource {
 public:
  /// `input` must outlive it.
  RecordingReplay(TraceInput& input, WantedController wanted);

  /// Throws InputError at the end if no controller was the wanted one.
  bool next(DecisionTrack& track) override;

  /// After the first call of next().
  const RecordedController& followed() const { return *followed_->controller; }
  const std::string& followed_name() const { return followed_->agreement.controller; }

  // Complete at the end.
  std::vector<Agreement> agreements() const;
  TraceSummary summary(const DecisionTrack& track) const;

 private:
  struct Entry {
    std::unique_ptr<RecordedController> controller;
    bool is_pool = false;
    Agreement agreement;
    Seconds first_time{};
    Seconds last_time{};
  };

  bool take(const Record& record, DecisionTrack& track);
  void meet(const std::string& name, bool is_pool);
  [[noreturn]] void refuse_choice() const;

  std::string file_name_;
  RecordingReader reader_;
  WantedController wanted_;
  std::map<std::uint64_t, Entry> entries_;
  Entry* followed_ = nullptr;
};

/// Throws InputError if there is a `flag`: one that is for traces in text.
void refuse_for_recording(const std::optional<std::string>& flag);

/// Reads all of a recording, for `inspect`.
TraceSummary summarise_recording(TraceInput& input);

}  // namespace qscale
