#pragma once

#include <string>

#include "policies/pool/pool_memory.hpp"

namespace qscale {

/// What a pool has learnt, as stored: gzipped JSON, whose checksum shows any damage.
struct LearntFile {
  static constexpr int version = 2;

  PoolMemory memory;
  bool is_from_trace =
      false;  ///< `qscale learn` wrote it, and a running daemon is to take it over.
};

/// Throws InputError if it is damaged or of a later version, and EnvironmentError if it cannot be
/// read.
LearntFile read_learnt_file(const std::string& path);
/// Leaves the old or the whole new file. Throws EnvironmentError.
void write_learnt_file(const std::string& path, const LearntFile& file);

}  // namespace qscale
