#pragma once

#include <string_view>

namespace qscale {

enum class InputKind {
  number,
  integer,
  time,  ///< A plain number, or a duration with a unit, which is turned into seconds.
  list,
  frequencies,  ///< A list with units, turned into hertz.
  matrix,
  word,
  points,  ///< Rows of two numbers, written as 1:5,2:8.
};

/// An input of `qscale model` and `qscale plan`. A key means the same in every model.
struct InputKey {
  std::string_view name;
  InputKind kind;
  std::string_view help;
};

/// Throws std::out_of_range for a key that is not declared.
const InputKey& input_key(std::string_view name);

/// How help text calls a value of this kind, such as "LIST".
std::string_view value_name(InputKind kind);

}  // namespace qscale
