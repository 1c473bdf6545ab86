#include "daemon/frequency/policy_writer.hpp"

#include <algorithm>
#include <cerrno>
#include <cmath>

#include "daemon/system/state/crash_restore.hpp"

namespace qscale {
namespace {

/// How long the kernel's worker takes to apply new limits: as a rule, and when it is starved.
constexpr Seconds settling_time{0.05};
constexpr Seconds longest_lag{1};
constexpr Seconds overwrite_memory{120};

/// Drivers round frequencies to their own steps.
bool is_about(Kilohertz value, Kilohertz level) { return std::abs(value / level - 1) < 0.02; }

std::optional<Kilohertz> unless_zero(Kilohertz frequency) {
  return frequency.count > 0 ? std::optional(frequency) : std::nullopt;
}

}  // namespace

PolicyWriter::PolicyWriter(const CpufreqPolicy& policy)
    : policy_(policy), files_(policy), style_(policy.style) {}

void PolicyWriter::start(FrequencyLimits found) {
  const std::lock_guard lock(mutex_);
  status_ = PolicyStatus::released;
  postponed_ = false;
  has_governor_ = false;
  overwrites_ = 0;
  back_off_ = {};
  applied_.reset();
  doubted_cap_.reset();
  strange_ceiling_.reset();
  yields_to_ceiling_ = false;
  standing_.found = found;
  publish_range();
  apply(policy_.levels.back(), written_at_);
}

void PolicyWriter::postpone(int error) {
  const std::lock_guard lock(mutex_);
  postponed_ = true;
  note_failure(error, {});
}

void PolicyWriter::stop() {
  const std::lock_guard lock(mutex_);
  status_ = PolicyStatus::released;
  style_ = policy_.style;
  postponed_ = false;
  in_force_ = cap_ = Kilohertz{};
}

bool PolicyWriter::set(Kilohertz frequency, Seconds now) noexcept {
  frequency = std::clamp(frequency, policy_.levels.front(), policy_.levels.back());
  if (policy_.has_table) {
    frequency = *std::ranges::lower_bound(policy_.levels, frequency);
  }
  if (frequency == in_force_.load()) return true;
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || !is_writing()) return false;
  wanted_ = frequency;
  if (status_ != PolicyStatus::active && now < retry_at_) return false;
  // Look first, or frequent writes would wipe out every trace of a rival.
  if (style_ == ControlStyle::limits) {
    // Levels beyond a standing limit all come to the same.
    if (inspect(now) && is_writing() && standing_.limits_for(policy_, frequency) == written_) {
      applied_ = in_force_ = frequency;
      return true;
    }
  } else if (applied_ &&
             !is_speed(read_frequency_file(files_.setspeed).value_or(*applied_), *applied_)) {
    inspect(now);
  }
  if (is_writing()) apply(frequency, now);
  return frequency == in_force_.load();
}

void PolicyWriter::audit(Seconds now) {
  {
    const std::lock_guard lock(mutex_);
    if (!is_writing()) return;
    const bool rewrite = status_ == PolicyStatus::active ? !inspect(now) : now >= retry_at_;
    if (rewrite && is_writing()) apply(wanted_, now);
  }
  if (delivered_at_ && now - *delivered_at_ < Seconds{0.9}) return;
  delivered_at_ = now;
  delivered_ = read_delivered_frequency(policy_).value_or(Kilohertz{});
}

void PolicyWriter::respect(PercentLimits percent, Seconds now) {
  const std::lock_guard lock(mutex_);
  standing_.percent = percent;
  publish_range();
  if (style_ != ControlStyle::limits || status_ != PolicyStatus::active ||
      standing_.limits_for(policy_, wanted_) == written_) {
    return;
  }
  inspect(now);
  if (is_writing()) apply(wanted_, now);
}

void PolicyWriter::publish_range() {
  const bool applies = style_ == ControlStyle::limits;
  const FrequencyLimits range = standing_.range(policy_);
  floor_ = applies && range.min > policy_.levels.front() ? range.min : Kilohertz{};
  ceiling_ = applies && range.max < policy_.levels.back() ? range.max : Kilohertz{};
}

/// The kernel's own caps lower the same reading. Only a write shows that a ceiling is in the file,
/// where qscale's next level would replace it.
void PolicyWriter::note_foreign_write(Seconds now) {
  const std::lock_guard lock(mutex_);
  if (style_ != ControlStyle::limits || status_ != PolicyStatus::active) return;
  has_foreign_write_ = true;
  const auto shown = read_frequency_file(files_.max);
  look_at_ceiling(shown, now);
  auto theirs = std::exchange(strange_ceiling_, std::nullopt);
  if (now - strange_ceiling_at_ > longest_lag) theirs.reset();
  if (!theirs && now - written_at_ > longest_lag && cap_.load().count == 0) theirs = shown;
  if (!theirs) return note_overwrite(now);  // A level has replaced it unseen.

  // Writing the maximum is no ceiling, unless it lifts one that qscale keeps to.
  const bool is_no_limit = *theirs >= policy_.hardware_max && standing_.found.max == no_ceiling;
  const bool is_returned_level =
      overwrites_ > 0 && std::ranges::count(overwritten_levels_, *theirs) > 0;
  if (is_no_limit || is_returned_level) return;
  if (shown != theirs && files_.write_max(*theirs) != 0) ++errors_;
  // If they put back the level that they found, it is not meant to stay.
  overwritten_levels_ = {written_.max};
  yields_to_ceiling_ = true;
  stand_back();
}

void PolicyWriter::look_at_ceiling(std::optional<Kilohertz> ceiling, Seconds now) noexcept {
  if (!ceiling) return;
  if (is_about(*ceiling, written_.max)) {
    max_written_before_ = written_.max;
  } else if (!is_about(*ceiling, max_written_before_) && *ceiling != cap_.load()) {
    strange_ceiling_ = ceiling;
    strange_ceiling_at_ = now;
  }
}

void PolicyWriter::apply(Kilohertz frequency, Seconds now) noexcept {
  if (is_crashing()) return;
  wanted_ = frequency;
  const int error =
      style_ == ControlStyle::userspace ? apply_speed(frequency) : apply_limits(frequency);
  if (status_ == PolicyStatus::stood_back) return;
  if (error != 0) {
    note_failure(error, now);
    return;
  }
  if (applied_ != frequency) ++writes_;
  applied_ = frequency;
  written_at_ = now;
  back_off_ = {};
  in_force_ = frequency;
  status_ = PolicyStatus::active;
}

int PolicyWriter::apply_speed(Kilohertz frequency) noexcept {
  const auto ours = files_.has_userspace_governor();
  if (!ours) return errno;
  if (!*ours && has_governor_) {
    stand_back();
    return 0;
  }
  if (const int error = *ours ? 0 : files_.select_userspace_governor()) return error;
  has_governor_ = true;
  if (const int error = files_.write_speed(frequency)) return error;
  // The write succeeds even if the driver fails, but then the file shows the old frequency.
  // From Linux 7.3 it shows the request, and only the delivered frequency tells.
  const auto speed = read_frequency_file(files_.setspeed);
  if (!speed || is_speed(*speed, frequency)) return 0;
  const auto limits = files_.read_limits();
  return limits && (frequency > limits->max || frequency < limits->min) ? 0 : EIO;
}

int PolicyWriter::apply_limits(Kilohertz frequency) noexcept {
  const FrequencyLimits limits = standing_.limits_for(policy_, frequency);
  const bool rising = !applied_ || limits.max >= written_.max;
  int error = files_.write_limits(limits, rising);
  // After a failure or another program's write, the present limits are not known.
  if (error == EINVAL) error = files_.write_limits(limits, !rising);
  if (error != 0) return error;
  if (!applied_) unconfirmed_ = {policy_.hardware_min, policy_.hardware_max};
  unconfirmed_ = {std::min(unconfirmed_.min, limits.min), std::max(unconfirmed_.max, limits.max)};
  max_written_before_ = std::exchange(written_, limits).max;
  has_foreign_write_ = false;
  return 0;
}

/// Without a table, the driver shows the step of its own that it has rounded the level to.
bool PolicyWriter::is_speed(Kilohertz shown, Kilohertz level) const noexcept {
  return is_about(shown, level) || (!policy_.has_table && std::abs(shown.hertz() - level.hertz()) <
                                                              usual_frequency_step.hertz());
}

void PolicyWriter::note_failure(int error, Seconds now) noexcept {
  applied_.reset();
  in_force_ = Kilohertz{};
  // Retries stay frequent enough that a CPU is not left slow for long once writes work again.
  back_off_ = std::clamp(2 * back_off_, Seconds{0.1}, Seconds{error == EBUSY ? 0.25 : 2});
  retry_at_ = now + back_off_;
  last_error_ = error;
  if (error != EBUSY) ++errors_;
  if (error == EBUSY) has_governor_ = false;  // A returning CPU may bring the default one.
  status_ = error == EBUSY ? PolicyStatus::offline : PolicyStatus::failing;
}

/// Returns false if the level has to be written again.
bool PolicyWriter::inspect(Seconds now) noexcept {
  if (!applied_) return false;
  return style_ == ControlStyle::userspace ? inspect_speed(*applied_, now) : inspect_limits(now);
}

bool PolicyWriter::inspect_speed(Kilohertz level, Seconds now) noexcept {
  if (files_.has_userspace_governor() != true) return false;
  const auto speed = read_frequency_file(files_.setspeed);
  const auto ceiling = read_frequency_file(files_.max);
  if (!speed || !ceiling) return true;
  const bool was_capped = cap_.exchange(level > *ceiling ? *ceiling : Kilohertz{}).count > 0;
  if (is_speed(*speed, level) || level > *ceiling) return true;
  if (level < read_frequency_file(files_.min).value_or(no_ceiling)) return true;
  if (!was_capped) note_overwrite(now);
  return false;
}

bool PolicyWriter::inspect_limits(Seconds now) noexcept {
  const auto limits = files_.read_limits();
  if (limits) look_at_ceiling(limits->max, now);
  if (now - written_at_ < settling_time) return true;
  if (!limits) return false;
  const auto doubted = std::exchange(doubted_cap_, std::nullopt);
  unsettled_ = false;
  if (are_in_force(*limits)) {
    unconfirmed_ = written_;
    cap_ = Kilohertz{};
    // A ceiling that our write removed had been written to the same file.
    if (doubted && limits->max > *doubted) note_overwrite(now);
    return true;
  }
  const bool may_lag = now - written_at_ < longest_lag && limits->min >= unconfirmed_.min &&
                       limits->max >= unconfirmed_.min && limits->max <= unconfirmed_.max;
  if (may_lag) {
    doubted_cap_ = doubted;
    unsettled_ = true;
    return true;
  }
  if (limits->max < written_.max &&
      (limits->min >= limits->max || is_about(limits->min, written_.min))) {
    if (doubted || cap_.load().count > 0) {
      cap_ = limits->max;
      return true;
    }
    if (overwrites_ == most_overwrites - 1 && now - overwritten_at_ < overwrite_memory) {
      note_overwrite(now);  // Stand back while the other program's ceiling is still in place.
      return false;
    }
    doubted_cap_ = limits->max;
    unsettled_ = true;
    return false;
  }
  note_overwrite(now);
  return false;
}

bool PolicyWriter::are_in_force(FrequencyLimits limits) const noexcept {
  // Without HWP and with a lowered TDP, intel_pstate raises a ceiling in the turbo range itself.
  const bool is_raised_by_driver =
      policy_.driver == "intel_pstate" && !has_foreign_write_ && limits.max == policy_.hardware_max;
  return is_about(limits.min, written_.min) &&
         (is_about(limits.max, written_.max) || is_raised_by_driver);
}

void PolicyWriter::note_overwrite(Seconds now) noexcept {
  ++all_overwrites_;
  overwrites_ = now - overwritten_at_ < overwrite_memory ? overwrites_ + 1 : 1;
  overwritten_at_ = now;
  std::shift_right(overwritten_levels_.begin(), overwritten_levels_.end(), 1);
  overwritten_levels_.front() = written_.max;
  if (overwrites_ >= most_overwrites) stand_back();
}

void PolicyWriter::stand_back() noexcept {
  status_ = PolicyStatus::stood_back;
  in_force_ = cap_ = Kilohertz{};
}

std::vector<std::string> PolicyWriter::rival_files() const {
  const std::lock_guard lock(mutex_);
  if (style_ == ControlStyle::userspace) {
    if (files_.has_userspace_governor() == false) return {files_.governor, files_.setspeed};
    return {files_.setspeed};
  }
  std::vector<std::string> paths;
  const auto limits = files_.read_limits();
  if (yields_to_ceiling_ || (limits && !is_about(limits->max, written_.max))) {
    paths.push_back(files_.max);
  }
  // The minimum never reads above the maximum, so when they are equal it may still be ours.
  if (limits && limits->min < limits->max && !is_about(limits->min, written_.min)) {
    paths.push_back(files_.min);
  }
  return paths;
}

bool PolicyWriter::shows_own_setting() const {
  const std::lock_guard lock(mutex_);
  if (style_ == ControlStyle::userspace) return files_.has_userspace_governor() == true;
  const auto limits = files_.read_limits();
  return limits && std::ranges::any_of(overwritten_levels_, [&](Kilohertz level) {
           return level.count > 0 && level < policy_.hardware_max && is_about(limits->max, level);
         });
}

bool PolicyWriter::is_ceiling_lifted() const {
  const std::lock_guard lock(mutex_);
  const auto ceiling = yields_to_ceiling_ ? read_frequency_file(files_.max) : std::nullopt;
  return ceiling &&
         *ceiling >= read_frequency_file(policy_.file("cpuinfo_max_freq")).value_or(no_ceiling);
}

PolicyHealth PolicyWriter::health() const {
  const auto level = unless_zero(in_force_);
  const auto ceiling = level ? unless_zero(ceiling_) : std::nullopt;
  const Kilohertz cap =
      std::min(unless_zero(cap_).value_or(no_ceiling), ceiling.value_or(no_ceiling));
  const PolicyStatus status = status_;
  const bool watched = status == PolicyStatus::active || status == PolicyStatus::failing;
  return {.status = status,
          .requested = level ? std::optional(std::max(*level, floor_.load())) : std::nullopt,
          .delivered = watched ? unless_zero(delivered_) : std::nullopt,
          .cap = cap < level ? std::optional(cap) : std::nullopt,
          .floor = level ? unless_zero(floor_) : std::nullopt,
          .ceiling = ceiling,
          .yields_to_ceiling = status == PolicyStatus::stood_back && yields_to_ceiling_,
          .writes = writes_,
          .errors = errors_,
          .overwrites = all_overwrites_};
}

}  // namespace qscale
