#pragma once

#include <atomic>
#include <memory>
#include <span>
#include <vector>

#include "daemon/frequency/frequency_actuator.hpp"
#include "daemon/frequency/frequency_layout.hpp"
#include "policies/frequency/frequency_controller.hpp"

namespace qscale {

/// The hardware side of one controller: sets its domains' levels, unless this is a dry run, and
/// knows how fast they really run.
class FrequencyDomains {
 public:
  /// `layout` must outlive this. Nothing is written before `take_over`.
  explicit FrequencyDomains(const FrequencyLayout& layout);

  // The control thread.
  void apply(std::span<const std::size_t> levels, Seconds now) noexcept;
  /// Since the last `apply`.
  std::span<const double> speeds() const { return speeds_; }
  bool follows_levels() const { return follows_levels_; }
  void note_saturation(const FrequencyController& controller) noexcept;
  SpeedRange delivered_range() const { return {floor_, ceiling_}; }

  // One other thread at a time.
  void take_over(SavedState& state);
  /// Returns whether all settings are back.
  bool release();
  void audit(const AuditRound& round);
  void audit(Seconds now) { audit(AuditRound(now)); }
  const std::vector<PolicyHealth>& health() const { return health_; }

 private:
  /// Speeds, as the slow path learnt them.
  struct Delivery {
    std::atomic<double> latest = 1;
    std::atomic<double> floor = 0;
    std::atomic<double> ceiling = 1;
    std::atomic<bool> is_saturated = false;
    int audits_above_request = 0;
    int audits_below_request = 0;
  };

  void sample_unsteered_policies();
  void find_slow_policies();
  void learn(std::size_t domain);
  double speed_at(std::size_t domain, Kilohertz frequency) const;

  const FrequencyLayout& layout_;
  std::unique_ptr<FrequencyActuator> actuator_;
  std::atomic<FrequencyActuator*> actuator_for_control_thread_ = nullptr;
  std::vector<double> speeds_;
  bool follows_levels_ = false;
  /// The levels that `apply` need not look at again, until the slow path has news.
  std::vector<std::size_t> settled_levels_;
  bool is_settled_ = false;
  std::atomic<bool> has_news_ = false;

  std::vector<Delivery> delivery_;
  std::atomic<double> floor_ = 0;
  std::atomic<double> ceiling_ = 1;
  std::vector<PolicyHealth> health_;
  std::size_t next_sampled_ = 0;
  bool has_logged_slow_policies_ = false;
};

}  // namespace qscale
