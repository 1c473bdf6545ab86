#include "daemon/sources/file_source.hpp"

#include <array>
#include <cerrno>
#include <chrono>
#include <optional>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "analysis/support/input_error.hpp"
#include "daemon/support/files.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

// No message quotes the file: whoever writes it could point it at something only root may read.

std::optional<double> count_named(std::string_view name,
                                  const std::vector<std::string_view>& lines) {
  std::optional<double> count;
  for (const std::string_view line : lines) {
    if (line.substr(0, line.find_first_of(" \t")) != name) continue;
    if (count) throw InputError("{} is given twice", name);
    count = to_number(trim(line.substr(name.size())));
    if (!count || *count < 0) throw InputError("{} is not a number of 0 or more", name);
  }
  return count;
}

double jobs_in_text(std::string_view text) {
  std::vector<std::string_view> lines = split(text, '\n');
  for (std::string_view& line : lines) line = trim(line.substr(0, line.find('#')));
  std::erase(lines, "");
  if (const auto only = lines.size() == 1 ? to_number(lines.front()) : std::nullopt) return *only;
  if (const auto jobs = count_named("jobs", lines)) return *jobs;
  for (const auto& [first, second] : {std::pair{"waiting_jobs", "running_jobs"},
                                      std::pair{"foreground_jobs", "background_jobs"}}) {
    const auto one = count_named(first, lines);
    const auto other = count_named(second, lines);
    if (one && other) return *one + *other;
    if (one || other) throw InputError("it has only one of {} and {}", first, second);
  }
  throw InputError("it holds neither one finite number nor a line such as 'jobs 3'");
}

}  // namespace

QueueReading FileSource::read() {
  // Without O_NONBLOCK, a pipe in the file's place would hold the thread for ever.
  const FileDescriptor file(open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY));
  struct stat status {};
  if (!file || fstat(file.get(), &status) != 0) throw InputError("{}", error_text(errno));
  if (!S_ISREG(status.st_mode)) throw InputError("it is not a regular file");

  std::array<char, 4097> buffer{};
  const ssize_t length = ::read(file.get(), buffer.data(), buffer.size());
  if (length < 0) throw InputError("{}", error_text(errno));
  const std::string_view text(buffer.data(), static_cast<std::size_t>(length));
  if (text.size() == buffer.size()) throw InputError("it is longer than {} bytes", text.size() - 1);

  const Seconds changed =
      std::chrono::seconds(status.st_mtim.tv_sec) + Seconds(1e-9) * status.st_mtim.tv_nsec;
  return {jobs_in_text(text), std::chrono::system_clock::now().time_since_epoch() - changed};
}

}  // namespace qscale
