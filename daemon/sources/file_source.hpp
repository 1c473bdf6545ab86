#pragma once

#include <string>
#include <utility>

#include "daemon/sources/queue_source.hpp"

namespace qscale {

/// A text file that holds one number, or lines of `name value` that give `jobs`, or `waiting_jobs`
/// and `running_jobs`, or `foreground_jobs` and `background_jobs`. Other names and `#` comments are
/// ignored. The reading is as old as the file's last change.
class FileSource final : public QueueSource {
 public:
  explicit FileSource(std::string path) : path_(std::move(path)) {}

  QueueReading read() override;

 private:
  std::string path_;
};

}  // namespace qscale
