#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "daemon/config/frequency_config.hpp"
#include "policies/frequency/frequency_controller.hpp"
#include "policies/pool/pool_memory.hpp"
#include "policies/pool/pool_settings.hpp"
#include "policies/pool/pool_snapshot.hpp"

namespace qscale {

// What a recording holds; docs/recording.md has the layout. A change here needs a new version.

inline constexpr char recording_version = 3;

struct RecordingStart {
  std::string program_version;
  std::uint64_t unix_seconds = 0;
};

enum class EndReason { stopped, size_limit, fell_behind };

struct RecordingEnd {
  EndReason reason = EndReason::stopped;
};

/// A frequency controller is made, at the start or by a reload.
struct FrequencyStart {
  std::string name;
  bool inherits = false;  ///< From the last controller of that name.
  FrequencySettings settings;
  /// What `settings.model` is made from.
  ConfigNode model_keys;
  double power_alpha = 0;

  /// The same controller, as if read from a configuration. Throws InputError at bad model keys.
  FrequencyConfig config() const;
};

/// A snapshot as the controller saw it, and what it decided.
struct FrequencyTick {
  /// The window, counted from 1, whose plan was adopted just before the tick; otherwise 0.
  std::uint64_t adopted_window = 0;
  FrequencySnapshot scalars;  ///< Its spans mean nothing; the lists below stand for them.
  std::vector<CpuQueue> cpus;
  std::vector<double> speeds;
  std::vector<std::uint8_t> parked;
  FrequencyReason reason = FrequencyReason::starting;
  std::vector<std::size_t> levels;

  FrequencySnapshot snapshot() const;
};

/// A pool's controller is made, or gets new settings.
struct PoolStart {
  std::string name;
  bool inherits = false;
  PoolSettings settings;
  std::optional<PoolMemory> memory;  ///< From which it then begins anew.
};

struct PoolTick {
  PoolSnapshot snapshot;
  int servers = 0;
  bool failsafe = false;
};

using Record =
    std::variant<RecordingStart, RecordingEnd, FrequencyStart, FrequencyTick, PoolStart, PoolTick>;
using Words = std::vector<std::uint64_t>;

/// Replaces `words`. It allocates only if they lack the capacity.
void encode_record(const Record& record, Words& words);
/// Throws InputError unless `words` are a whole record whose values a controller can work with.
void decode_record(const Words& words, Record& record, int version = recording_version);

}  // namespace qscale
