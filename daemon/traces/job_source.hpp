#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>

#include "analysis/simulation/station.hpp"

namespace qscale {

/// How a trace was understood. Complete once all of it has been read.
struct TraceSummary {
  std::string format;
  std::string kind = "jobs";
  std::size_t rows = 0;
  std::size_t skipped_rows = 0;
  double duration_seconds = 0;
};

/// Jobs in order of arrival, the first at time 0.
class JobSource {
 public:
  virtual ~JobSource() = default;

  /// Nothing at the end. Throws InputError at a broken row.
  virtual std::optional<Job> next() = 0;
  virtual TraceSummary summary() const = 0;
};

/// CSV with the header `arrival_seconds,size_seconds` and an optional `servers` column.
std::unique_ptr<JobSource> open_job_trace(const std::string& path);

}  // namespace qscale
