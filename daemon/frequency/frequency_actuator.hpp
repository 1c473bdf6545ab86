#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "daemon/system/cpu/cpufreq_policy.hpp"
#include "daemon/system/cpu/write_counter.hpp"
#include "daemon/system/state/saved_state.hpp"

namespace qscale {

class PolicyLog;
class PolicyWriter;

enum class PolicyStatus {
  released,    ///< Not taken over; the original settings hold.
  active,      ///< Following `set`.
  offline,     ///< All its CPUs are. The level is applied again when one returns.
  failing,     ///< Writes fail or have no effect, and are retried with back-off.
  stood_back,  ///< Another program writes the same files. Left alone until the next `take_over`,
  ///< or until it lifts its ceiling or puts qscale's setting back.
};

/// The enumerator's own spelling.
std::string_view status_name(PolicyStatus status);

struct PolicyHealth {
  PolicyStatus status = PolicyStatus::released;
  std::optional<Kilohertz> requested;  ///< The level in force; nothing unless active.
  std::optional<Kilohertz> delivered;
  /// A limit from elsewhere, such as a thermal one, while it holds the policy below `requested`.
  std::optional<Kilohertz> cap;
  /// Limits from elsewhere that qscale keeps to, at any level.
  std::optional<Kilohertz> floor, ceiling;
  bool yields_to_ceiling = false;  ///< That is why it has stood back.
  bool awaits_restore = false;     ///< It is released, but its originals could not be put back yet.
  std::uint64_t writes = 0;        ///< Changes of level that succeeded.
  std::uint64_t errors = 0;
  std::uint64_t overwrites = 0;  ///< By other programs.
};

/// What is looked up once for the audits of all actuators.
struct AuditRound {
  explicit AuditRound(Seconds time);

  Seconds now;
  PercentLimits percent_limits;
  /// Without it, an actuator looks only at the policies that give it cause.
  bool has_turn = true;
};

/// Why this process may not set these policies' frequencies, with the remedy; nothing if it may.
std::optional<std::string> why_cannot_set_frequency(const std::vector<CpufreqPolicy>& policies);

/// Sets frequencies. One thread calls `set`, one other at a time calls `audit`,
/// `take_over` and `release`, and any may call `health`. An index is a position in `policies`.
class FrequencyActuator {
 public:
  static constexpr std::size_t policies_per_audit = 16;

  /// Takes over. `state` must outlive the actuator.
  FrequencyActuator(const std::vector<CpufreqPolicy>& policies, SavedState& state);
  /// Releases, in case an exception cut the owner short.
  ~FrequencyActuator();

  /// Call it on every tick: it writes only on a change or when a retry is due, and never waits or
  /// logs. Returns whether the frequency (rounded up to a table's entry) is now in force.
  bool set(std::size_t index, Kilohertz frequency, Seconds now) noexcept;
  /// Whether a `set` that has failed may succeed before the next `audit` or `take_over`.
  bool is_steered(std::size_t index) const noexcept;

  /// Compares the kernel's settings with what was written, and logs what changed. Call it about
  /// every 250 ms, with the clock of `set`. On a large machine each call looks at some policies.
  void audit(const AuditRound& round);
  void audit(Seconds now) { audit(AuditRound(now)); }
  PolicyHealth health(std::size_t index) const;

  /// Saves the original settings, then starts each policy that is not yet under control at its top
  /// level. Throws EnvironmentError if they cannot be saved or another qscale controls one of the
  /// CPUs.
  void take_over();
  /// Puts the originals back; `set` then does nothing. Returns whether all could be put back.
  bool release();

 private:
  void claim_policies();
  void start(std::vector<PolicyWriter*> writers);
  void start_or_log(const std::vector<PolicyWriter*>& writers);
  void start_saved(const std::vector<PolicyWriter*>& writers);
  bool has_foreign_write(const PolicyWriter& writer);
  void save_originals(std::vector<PolicyWriter*>& writers);
  void correct_saved_limits(const std::vector<PolicyWriter*>& writers);
  void hand_over(std::size_t index);
  bool undo_returned_setting(std::size_t index);
  bool awaits_restore(const PolicyWriter& writer) const;

  SavedState& state_;
  std::vector<std::unique_ptr<PolicyWriter>> writers_;
  std::unique_ptr<PolicyLog> log_;
  FileDescriptor claims_;
  /// For each policy that is left to a rival, the originals to put back if it returns qscale's
  /// setting.
  std::vector<std::optional<std::vector<SavedSetting>>> handed_over_;
  std::size_t next_audited_ = 0;

  struct WatchedCeiling {
    int key = -1;
    std::int64_t foreign_writes = 0;
  };
  WriteCounter& ceiling_writes_ = WriteCounter::shared();
  std::map<const PolicyWriter*, WatchedCeiling> watched_ceilings_;
  PercentLimits percent_limits_;
};

}  // namespace qscale
