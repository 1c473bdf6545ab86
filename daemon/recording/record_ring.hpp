#pragma once

#include <atomic>
#include <bit>
#include <cstddef>

#include "daemon/recording/records.hpp"

namespace qscale {

/// Passes records from one thread to another. The giver never waits or allocates. Once a record has
/// not fitted, none is taken again, so what comes out has no holes.
class RecordRing {
 public:
  explicit RecordRing(std::size_t words) : ring_(std::bit_ceil(words)) {}

  void push(const Words& record) noexcept {
    std::size_t end = end_.load(std::memory_order_relaxed);
    const std::size_t used = end - begin_.load(std::memory_order_acquire);
    if (overflowed_ || record.size() + 1 > ring_.size() - used) {
      overflowed_ = true;
      return;
    }
    at(end++) = record.size();
    for (const std::uint64_t word : record) at(end++) = word;
    end_.store(end, std::memory_order_release);
  }

  bool pop(Words& record) {
    std::size_t begin = begin_.load(std::memory_order_relaxed);
    if (begin == end_.load(std::memory_order_acquire)) return false;
    record.resize(at(begin++));
    for (std::uint64_t& word : record) word = at(begin++);
    begin_.store(begin, std::memory_order_release);
    return true;
  }

  bool has_overflowed() const { return overflowed_; }

 private:
  std::uint64_t& at(std::size_t position) { return ring_[position & (ring_.size() - 1)]; }

  Words ring_;
  std::atomic<std::size_t> begin_ = 0;
  std::atomic<std::size_t> end_ = 0;
  std::atomic<bool> overflowed_ = false;
};

}  // namespace qscale
