#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "analysis/estimators/fading.hpp"

namespace qscale {

struct MemoryPart {
  std::string name;
  std::vector<double> numbers;
};

/// What a pool's controller has learnt. It is stored, so a change to any `fields` function that
/// feeds it needs a new version of that file.
struct PoolMemory {
  std::vector<MemoryPart> parts;
};

/// Brings what version 1 stored into today's parts. Parts of no use today are passed over when
/// loading.
void upgrade(PoolMemory& memory);

/// Copies the `fields` of an object to or from one part. A list is led by its length.
class MemoryArchive {
 public:
  enum class Way { save, load };

  MemoryArchive(PoolMemory& memory, Way way) : memory_(memory), way_(way) {}

  /// Loading passes over a part that is absent, and throws InputError at one that does not fit.
  template <typename Object>
  void part(const char* name, Object& object) {
    if (!open(name)) return;
    copy(object);
    close();
  }
  /// Whether the part holds just these numbers, as it does once it has been saved.
  bool matches(const char* name, const std::vector<double>& numbers);

  void operator()(auto&... values) { (copy(values), ...); }

 private:
  template <typename Value>
  void copy(Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
      value = static_cast<Value>(exchange(static_cast<double>(value)));
    } else if constexpr (std::is_same_v<Value, FadingMean>) {
      (*this)(value.value, value.seen);
    } else if constexpr (requires { value.fields(*this); }) {
      value.fields(*this);
    } else {
      if constexpr (requires { value.resize(0); }) value.resize(exchange_length(value.size()));
      for (auto& element : value) copy(element);
    }
  }

  bool open(const char* name);
  void close() const;
  double exchange(double number);
  std::size_t exchange_length(std::size_t length);
  [[noreturn]] void refuse() const;

  PoolMemory& memory_;
  Way way_;
  MemoryPart* part_ = nullptr;
  std::size_t next_ = 0;
};

}  // namespace qscale
