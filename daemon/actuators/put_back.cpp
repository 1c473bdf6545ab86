#include "daemon/actuators/put_back.hpp"

#include <cerrno>

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include "daemon/support/text.hpp"

namespace qscale {

bool write_kernel_file(const char* path, std::string_view value) noexcept {
  const FileDescriptor file(open(path, O_WRONLY | O_TRUNC | O_CLOEXEC));
  if (value.empty()) value = "\n";  // The kernel ignores a write of nothing.
  return file && write(file.get(), value.data(), value.size()) == std::ssize(value);
}

bool is_kernel_file(const SavedSetting& setting) {
  return setting.kind == "file" && setting.target.starts_with("/sys/") &&
         setting.target.find("/../") == std::string::npos;
}

std::optional<std::string> put_back(const SavedSetting& setting) {
  if (setting.kind != "file") {
    return fmt::format("this version cannot restore a {}", quoted(setting.kind));
  }
  if (!is_kernel_file(setting)) return "only files below /sys are restored";
  if (write_kernel_file(setting.target.c_str(), setting.value + "\n")) return std::nullopt;
  if (errno == EBUSY && setting.target.find("/cpufreq/") != std::string::npos) {
    return "its CPUs are offline; run 'qscale restore' when they are back";
  }
  // A cgroup that is gone took the setting with it.
  if (errno == ENOENT && setting.target.starts_with("/sys/fs/cgroup/")) return std::nullopt;
  return error_text(errno);
}

}  // namespace qscale
