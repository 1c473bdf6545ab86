#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "policies/common/scorecard.hpp"
#include "policies/pool/pool_settings.hpp"
#include "policies/pool/pool_snapshot.hpp"

namespace qscale {

struct PoolDecision {
  int servers = 0;          ///< On or in setup.
  std::string_view reason;  ///< In words, from static storage.
  bool failsafe = false;    ///< Readings have been missing for longer than the timeout.
  /// Servers' worth of work that arrives; nothing until it has been estimated.
  std::optional<double> load;
  std::optional<double> arrival_rate;
  /// The recent mean wait over the target; nothing without a target or a measured wait.
  std::optional<double> goal_ratio;
  Seconds setup_time{};  ///< As measured so far.
  /// Now, by the power model; nothing without a reading.
  std::optional<double> modelled_watts;
  /// The mean number of powered servers predicted for the present window.
  std::optional<double> predicted_servers;
};

/// Chooses a pool's size. Reads no clock and does no I/O, so live control and replay share it.
///
/// Without a usable reading it holds the size, and after the timeout grows to the failsafe size.
/// It adopts the size that it finds, and does not shrink until it has seen a whole window. Nothing
/// holds growth back.
class PoolController {
 public:
  explicit PoolController(PoolSettings settings);
  PoolController(PoolController&&) noexcept;
  PoolController& operator=(PoolController&&) noexcept;
  ~PoolController();

  /// Call it once a period.
  PoolDecision decide(const PoolSnapshot& snapshot);
  const Scorecard& scores() const;
  /// Keeps the estimates.
  void reconfigure(PoolSettings settings);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace qscale
