#pragma once

#include <optional>

#include "policies/pool/pool_settings.hpp"
#include "policies/pool/pool_snapshot.hpp"

namespace qscale {

/// For a pool with `min = 0` whose own servers export its load. At zero it would lose its reading,
/// go to the failsafe size, find no jobs and begin again.
class LastServerWatch {
 public:
  void observe(const PoolSnapshot& snapshot, const PoolSettings& settings, Seconds setup_time);

  /// The reading went with the last server, so one may bring it back before the failsafe's many.
  bool tries_one() const { return tries_one_; }
  /// One did bring it back.
  bool keeps_one() const { return keeps_one_; }

 private:
  /// A time without a reading that began with no server.
  struct Gap {
    Seconds began{};
    bool followed_last_server = false;
    std::optional<Seconds> first_on;
  };

  std::optional<Seconds> last_reading_;
  Seconds last_powered_ = -Seconds::max();
  bool had_reading_ = true;
  std::optional<Gap> gap_;
  Seconds keep_until_ = -Seconds::max();
  bool tries_one_ = false;
  bool keeps_one_ = false;
};

}  // namespace qscale
