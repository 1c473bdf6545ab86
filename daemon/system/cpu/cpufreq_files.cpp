#include "daemon/system/cpu/cpufreq_files.hpp"

#include <array>
#include <cerrno>
#include <charconv>

#include <cpufreq.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "daemon/support/text.hpp"

namespace qscale {
namespace {

bool is_on_sysfs(const std::string& path) {
  struct statfs filesystem {};
  return statfs(path.c_str(), &filesystem) != 0 || filesystem.f_type == SYSFS_MAGIC;
}

}  // namespace

CpufreqFiles::CpufreqFiles(const CpufreqPolicy& policy)
    : governor(policy.file("scaling_governor")),
      setspeed(policy.file("scaling_setspeed")),
      min(policy.file("scaling_min_freq")),
      max(policy.file("scaling_max_freq")),
      cpu_(static_cast<unsigned>(policy.cpus.front())),
      is_sysfs_(is_on_sysfs(governor)) {}

std::vector<SavedSetting> CpufreqFiles::read_settings(ControlStyle style) const {
  std::vector<std::string> paths{min, max};
  if (style == ControlStyle::userspace) {
    paths = {governor};
    // Saved first, so that it is restored after the governor.
    if (has_userspace_governor() == true && read_frequency_file(setspeed)) {
      paths = {setspeed, governor};
    }
  }
  std::vector<SavedSetting> settings;
  for (const std::string& path : paths) {
    const auto value = read_kernel_file(path);
    if (!value || value->empty()) return {};
    settings.push_back({.target = path, .value = *value});
  }
  return settings;
}

std::optional<bool> CpufreqFiles::has_userspace_governor() const noexcept {
  const FileDescriptor file(open(governor.c_str(), O_RDONLY | O_CLOEXEC));
  std::array<char, 32> text{};
  const ssize_t size = file ? read(file.get(), text.data(), text.size()) : -1;
  if (size == 0) errno = ENODATA;
  if (size <= 0) return std::nullopt;
  return trim({text.data(), static_cast<std::size_t>(size)}) == "userspace";
}

std::optional<FrequencyLimits> CpufreqFiles::read_limits() const noexcept {
  const auto lowest = read_frequency_file(min);
  const auto highest = lowest ? read_frequency_file(max) : std::nullopt;
  if (!lowest || !highest) return std::nullopt;
  return FrequencyLimits{*lowest, *highest};
}

int CpufreqFiles::select_userspace_governor() const noexcept {
  std::string name = "userspace";
  errno = 0;
  // The library's status hides the cause.
  if (cpufreq_modify_policy_governor(cpu_, name.data()) != 0) return errno != 0 ? errno : EIO;
  return is_sysfs_ || truncate(governor.c_str(), std::ssize(name)) == 0 ? 0 : errno;
}

int CpufreqFiles::write_speed(Kilohertz frequency) const noexcept {
  // Not by cpufreq_set_frequency, which opens four files and takes the governor back from a rival.
  return write_frequency(setspeed, frequency);
}

int CpufreqFiles::write_max(Kilohertz frequency) const noexcept {
  ++max_writes_;
  return write_frequency(max, frequency);
}

int CpufreqFiles::write_limits(FrequencyLimits limits, bool rising) const noexcept {
  if (const int error = rising ? write_max(limits.max) : write_frequency(min, limits.min))
    return error;
  return rising ? write_frequency(min, limits.min) : write_max(limits.max);
}

int CpufreqFiles::write_frequency(const std::string& path, Kilohertz frequency) const noexcept {
  std::array<char, 16> text{};
  const auto length = std::to_chars(text.begin(), text.end(), frequency.count).ptr - text.begin();
  const FileDescriptor file(open(path.c_str(), O_WRONLY | O_CLOEXEC));
  if (!file || write(file.get(), text.data(), static_cast<std::size_t>(length)) < 0) return errno;
  return is_sysfs_ || ftruncate(file.get(), length) == 0 ? 0 : errno;
}

}  // namespace qscale
