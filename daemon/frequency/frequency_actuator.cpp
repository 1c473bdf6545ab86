#include "daemon/frequency/frequency_actuator.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <thread>

#include <fcntl.h>
#include <unistd.h>

#include "daemon/frequency/policy_log.hpp"
#include "daemon/frequency/policy_writer.hpp"
#include "daemon/support/clock.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"
#include "daemon/system/cpu/cpus.hpp"
#include "daemon/system/state/put_back.hpp"

namespace qscale {
namespace {

std::vector<std::string> all_paths(const CpufreqFiles& files) {
  return {files.governor, files.setspeed, files.min, files.max};
}

}  // namespace

std::string_view status_name(PolicyStatus status) {
  constexpr std::array names{"released", "active", "offline", "failing", "stood_back"};
  return names.at(static_cast<std::size_t>(status));
}

AuditRound::AuditRound(Seconds time) : now(time), percent_limits(read_percent_limits()) {
  WriteCounter::shared().update();
}

std::optional<std::string> why_cannot_set_frequency(const std::vector<CpufreqPolicy>& policies) {
  for (const CpufreqPolicy& policy : policies) {
    const std::string path = policy.file(
        policy.style == ControlStyle::userspace ? "scaling_governor" : "scaling_max_freq");
    // Opening it would look like a rival's write to a qscale that is running.
    if (faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) == 0) continue;
    const int error = errno;
    return fmt::format("cannot write {}: {}; {}", path, error_text(error),
                       error == EROFS ? "make /sys writable for qscale" : "run qscale as root");
  }
  return std::nullopt;
}

FrequencyActuator::FrequencyActuator(const std::vector<CpufreqPolicy>& policies, SavedState& state)
    : state_(state), log_(std::make_unique<PolicyLog>()), handed_over_(policies.size()) {
  for (const auto& policy : policies) writers_.push_back(std::make_unique<PolicyWriter>(policy));
  try {
    take_over();
  } catch (const std::runtime_error&) {
    if (claims_) release();
    throw;
  }
}

FrequencyActuator::~FrequencyActuator() {
  try {
    release();
  } catch (const std::exception& error) {
    log_line(Priority::error, error.what());
  }
}

bool FrequencyActuator::set(std::size_t index, Kilohertz frequency, Seconds now) noexcept {
  return writers_[index]->set(frequency, now);
}

bool FrequencyActuator::is_steered(std::size_t index) const noexcept {
  return writers_[index]->is_writing();
}

PolicyHealth FrequencyActuator::health(std::size_t index) const {
  PolicyHealth health = writers_.at(index)->health();
  health.awaits_restore = awaits_restore(*writers_[index]);
  return health;
}

void FrequencyActuator::audit(const AuditRound& round) {
  const Seconds now = round.now;
  const std::size_t count = writers_.size();
  const auto has_turn = [&, first = next_audited_](std::size_t index) {
    return round.has_turn && (index + count - first) % count < policies_per_audit;
  };
  const PercentLimits before = std::exchange(percent_limits_, round.percent_limits);
  std::vector<PolicyWriter*> postponed;
  for (std::size_t index = 0; index < count; ++index) {
    PolicyWriter& writer = *writers_[index];
    const bool was_written = has_foreign_write(writer);
    if (was_written) writer.note_foreign_write(now);
    if (percent_limits_ != before) writer.respect(percent_limits_, now);
    if (has_turn(index) || was_written || writer.needs_audit()) writer.audit(now);
    if (writer.is_postponed()) postponed.push_back(&writer);
  }
  if (count > 0 && round.has_turn) next_audited_ = (next_audited_ + policies_per_audit) % count;
  log_->report(writers_, now);
  for (std::size_t index = 0; index < count; ++index) {
    PolicyWriter& writer = *writers_[index];
    const bool stands_back = writer.status() == PolicyStatus::stood_back;
    if (stands_back && !handed_over_[index]) hand_over(index);
    if (!has_turn(index)) continue;
    const bool is_returned = undo_returned_setting(index);
    if (!stands_back || !(is_returned || writer.is_ceiling_lifted())) continue;
    handed_over_[index].reset();
    writer.stop();
    postponed.push_back(&writer);
  }
  if (!postponed.empty()) start_or_log(postponed);
}

void FrequencyActuator::start_or_log(const std::vector<PolicyWriter*>& writers) {
  try {
    start(writers);
  } catch (const std::runtime_error& error) {
    log_error("{}", error.what());
    for (PolicyWriter* writer : writers) writer->stop();
  }
}

void FrequencyActuator::take_over() {
  claim_policies();
  percent_limits_ = read_percent_limits();
  std::vector<PolicyWriter*> idle;
  for (std::size_t index = 0; index < writers_.size(); ++index) {
    PolicyWriter& writer = *writers_[index];
    undo_returned_setting(index);
    writer.respect(percent_limits_, monotonic_now());
    if (writer.status() == PolicyStatus::stood_back) writer.stop();
    if (writer.status() == PolicyStatus::released) idle.push_back(&writer);
    handed_over_[index].reset();
    state_.claim(all_paths(writer.files()));
  }
  start(idle);
}

bool FrequencyActuator::release() {
  for (std::size_t index = 0; claims_ && index < writers_.size(); ++index)
    undo_returned_setting(index);
  std::vector<std::string> paths;
  for (const auto& writer : writers_) {
    if (!claims_ && writer->status() == PolicyStatus::released) continue;
    writer->stop();
    std::ranges::copy(all_paths(writer->files()), std::back_inserter(paths));
  }
  const FileDescriptor claims = std::exchange(claims_, FileDescriptor());
  state_.restore(paths);
  return std::ranges::none_of(writers_,
                              [&](const auto& writer) { return awaits_restore(*writer); });
}

bool FrequencyActuator::awaits_restore(const PolicyWriter& writer) const {
  return writer.status() == PolicyStatus::released &&
         !state_.saved(all_paths(writer.files())).empty();
}

/// Instances with different state directories must not save each other's settings as originals, so
/// each locks one byte for each of its policies, in a file that all of them can name.
void FrequencyActuator::claim_policies() {
  if (claims_) return;
  const std::string path = cpu_directory(0) + "/cpufreq/scaling_governor";
  FileDescriptor claims(open(path.c_str(), O_WRONLY | O_CLOEXEC));
  for (const auto& writer : writers_) {
    struct flock byte {};
    byte.l_type = F_WRLCK;
    byte.l_start = writer->policy().cpus.front();
    byte.l_len = 1;
    if (fcntl(claims.get(), F_OFD_SETLK, &byte) == 0) continue;
    // Any user can take a read lock, and must not be able to stop the daemon that way.
    if (fcntl(claims.get(), F_OFD_GETLK, &byte) == 0 && byte.l_type == F_WRLCK) {
      throw EnvironmentError(
          "CPUs {}: another qscale is already running and controls them; stop it first",
          format_cpu_list(writer->policy().cpus));
    }
  }
  claims_ = std::move(claims);
}

void FrequencyActuator::start(std::vector<PolicyWriter*> writers) {
  save_originals(writers);
  start_saved(writers);
  std::vector<PolicyWriter*> without_governor;
  for (PolicyWriter* writer : writers) {
    if (writer->style() == ControlStyle::userspace && writer->status() == PolicyStatus::failing &&
        writer->last_error() == EINVAL && writer->files().has_userspace_governor() == false) {
      writer->stop();
      writer->use_limits();
      without_governor.push_back(writer);
    }
  }
  if (without_governor.empty()) return;
  log_info("the kernel has no userspace governor; setting frequency limits instead");
  for (const PolicyWriter* writer : without_governor) state_.forget({writer->files().governor});
  save_originals(without_governor);
  start_saved(without_governor);
}

void FrequencyActuator::start_saved(const std::vector<PolicyWriter*>& writers) {
  const auto original = [&](const std::string& file, Kilohertz otherwise) {
    const auto saved = state_.saved({file});
    const long long khz = saved.empty() ? 0 : to_integer(saved.front().value).value_or(0);
    return khz > 0 && khz < no_ceiling.count ? Kilohertz{static_cast<std::uint32_t>(khz)}
                                             : otherwise;
  };
  // What was written until now, as by restoring, is no news.
  ceiling_writes_.update();
  for (PolicyWriter* writer : writers) {
    const CpufreqFiles& files = writer->files();
    if (writer->style() == ControlStyle::limits) {
      const int key = ceiling_writes_.watch(files.max);
      watched_ceilings_[writer] = {key, ceiling_writes_.count(key) - files.max_writes()};
    }
    writer->start({original(files.min, {}), original(files.max, no_ceiling)});
  }
}

/// Since the last call. A write of qscale's that is under way can only put the answer off.
bool FrequencyActuator::has_foreign_write(const PolicyWriter& writer) {
  const auto watched = watched_ceilings_.find(&writer);
  if (watched == watched_ceilings_.end()) return false;
  auto& [key, known] = watched->second;
  const std::int64_t foreign = ceiling_writes_.count(key) - writer.files().max_writes();
  return std::exchange(known, std::max(known, foreign)) < foreign;
}

/// Drops the writers whose settings cannot be read yet.
void FrequencyActuator::save_originals(std::vector<PolicyWriter*>& writers) {
  std::vector<SavedSetting> originals;
  std::vector<PolicyWriter*> lowered;
  std::erase_if(writers, [&](PolicyWriter* writer) {
    const CpufreqFiles& files = writer->files();
    errno = ENODATA;
    auto settings = files.read_settings(writer->style());
    if (settings.empty()) {
      writer->postpone(errno);
      return true;
    }
    // After a crash the speed is ours, and it is an original only if it was saved as one.
    if (settings.front().target == files.setspeed && state_.holds(files.governor) &&
        !state_.holds(files.setspeed)) {
      settings.erase(settings.begin());
    }
    if (writer->style() == ControlStyle::limits && !state_.holds(files.max)) {
      if (to_integer(settings.back().value) < writer->policy().hardware_max.count) {
        lowered.push_back(writer);
      } else {
        settings.back().value = no_ceiling_value;
      }
    }
    originals.insert(originals.end(), settings.begin(), settings.end());
    return false;
  });
  state_.save(originals);
  correct_saved_limits(lowered);
}

/// scaling_max_freq shows the lowest ceiling of all, so restoring what it showed during a thermal
/// cap would make that cap permanent. A ceiling that stays when the file is raised is not the
/// file's.
void FrequencyActuator::correct_saved_limits(const std::vector<PolicyWriter*>& writers) {
  // The kernel's worker applies a limit within a millisecond, unless the machine is swamped.
  constexpr std::chrono::milliseconds between_looks{5};
  constexpr int most_looks = 40;
  std::vector<std::pair<const CpufreqFiles*, Kilohertz>> unmoved;
  for (const PolicyWriter* writer : writers) {
    const CpufreqFiles& files = writer->files();
    const auto ceiling = read_frequency_file(files.max);
    if (ceiling && files.write_max(writer->policy().hardware_max) == 0) {
      unmoved.emplace_back(&files, *ceiling);
    }
  }
  for (int look = 0; look < most_looks && !unmoved.empty(); ++look) {
    std::this_thread::sleep_for(between_looks);
    std::erase_if(unmoved, [](const auto& tried) {
      const auto& [files, ceiling] = tried;
      return read_frequency_file(files->max) > ceiling && files->write_max(ceiling) == 0;
    });
  }
  std::vector<SavedSetting> corrections;
  corrections.reserve(unmoved.size());
  for (const auto& [files, ceiling] : unmoved) {
    corrections.push_back({.target = files->max, .value = std::string(no_ceiling_value)});
  }
  state_.correct(corrections);
}

/// What the rival wrote stays, now and on exit. What is still ours goes back to the original.
void FrequencyActuator::hand_over(std::size_t index) {
  const PolicyWriter& writer = *writers_[index];
  const std::vector<std::string> paths = all_paths(writer.files());
  handed_over_[index] =
      writer.shows_own_setting() ? std::vector<SavedSetting>{} : state_.saved(paths);
  state_.forget(writer.rival_files());
  state_.restore(paths);
}

/// A rival that restores what it found would leave qscale's level in force with nobody steering.
bool FrequencyActuator::undo_returned_setting(std::size_t index) {
  auto& originals = handed_over_[index];
  if (!originals || originals->empty() || !writers_[index]->shows_own_setting()) return false;
  state_.restore_forgotten(*originals);
  originals.reset();
  return true;
}

}  // namespace qscale
