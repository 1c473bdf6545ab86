#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "daemon/support/files.hpp"
#include "daemon/support/wakeup.hpp"

namespace qscale {

class RecordRing;
enum class EndReason;

struct RecordingOptions {
  std::string path;
  std::uint64_t max_bytes = 1'000'000'000;
};

/// "500MB", "2 GiB". Throws InputError, led by `what`.
std::uint64_t parse_recording_size(std::string_view text, std::string_view what);

/// Writes a recording on a thread of its own, twice a second. A full disk, a slow one or the size
/// limit ends the recording with a line in the log, and disturbs nothing else. Thread-safe.
class Recorder {
 public:
  enum class State { recording, complete, failed };

  /// Throws InputError if the file exists or cannot be made.
  explicit Recorder(RecordingOptions options);
  /// Removes the file if no controller ever got a ring.
  ~Recorder();

  /// A ring of at least `words` for one controller. An earlier ring of that name must have got its
  /// last record.
  std::shared_ptr<RecordRing> open_ring(const std::string& controller, std::size_t words);
  /// Writes what is left, and waits for the disk.
  void close();
  /// Reaching the size limit completes a recording.
  State state() const { return state_; }

 private:
  struct Feed {
    std::uint64_t controller = 0;
    std::shared_ptr<RecordRing> ring;
  };

  void run();
  /// These return why the recording must end, if it must.
  std::optional<EndReason> write_feeds();
  std::optional<EndReason> write_feed(const Feed& feed);
  void write_end(EndReason reason);
  void write(std::string_view bytes);
  void sync() const;

  const RecordingOptions options_;
  FileDescriptor file_;
  std::uint64_t written_ = 0;
  std::atomic<State> state_ = State::recording;
  std::atomic<bool> closing_ = false;
  Wakeup wakeup_;

  std::mutex mutex_;
  std::map<std::string, std::uint64_t> numbers_;
  std::vector<Feed> new_feeds_;

  std::vector<Feed> feeds_;  ///< The thread's own, oldest first.
  std::thread thread_;
};

}  // namespace qscale
