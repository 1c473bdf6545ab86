#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <utility>

#include <gmock/gmock.h>

#include "analysis/support/input_error.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/text.hpp"

namespace qscale {

/// The message of the InputError that `action` throws; empty if it throws none.
template <typename Action>
std::string refusal(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

/// The same for an EnvironmentError.
template <typename Action>
std::string fault_of(Action action) {
  try {
    action();
  } catch (const EnvironmentError& error) {
    return error.what();
  }
  return "";
}

/// A new directory that disappears with the test.
class ScratchDirectory {
 public:
  ScratchDirectory() : path_(testing::TempDir() + "qscale-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot make " + path_);
  }
  ScratchDirectory(const ScratchDirectory&) = delete;
  ScratchDirectory& operator=(const ScratchDirectory&) = delete;
  ~ScratchDirectory() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::string& path() const { return path_; }

  /// Writes a file, making its folders, and returns its path.
  std::string write(const std::string& name, std::string_view content) const {
    const auto file = std::filesystem::path(path_) / name;
    std::filesystem::create_directories(file.parent_path());
    std::ofstream(file, std::ios::binary) << content;
    return file;
  }

 private:
  std::string path_;
};

/// The first and the last of the seeds in QSCALE_SEEDS, such as 7 or 1-500, or else in `usual`.
inline std::pair<long long, long long> chosen_seeds(const char* usual) {
  const char* const chosen = std::getenv("QSCALE_SEEDS");
  const auto range = split(chosen != nullptr ? chosen : usual, '-');
  const long long first = to_integer(range.front()).value_or(0);
  const long long last = to_integer(range.back()).value_or(0);
  EXPECT_TRUE(0 < first && first <= last) << "QSCALE_SEEDS is not a seed or a range";
  return {first, last};
}

}  // namespace qscale
