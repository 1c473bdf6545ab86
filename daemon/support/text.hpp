#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace qscale {

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
/// The trimmed parts, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// With '?' for each byte that is not part of a UTF-8 character.
std::string valid_utf8(std::string_view bytes);

/// The whole text as a finite number, whatever the locale.
std::optional<double> to_number(std::string_view text);
std::optional<long long> to_integer(std::string_view text);

/// A user's text made fit for a message: in quotes, shortened, with control characters escaped.
/// It is an object so that argument-dependent lookup cannot pick std::quoted instead.
inline constexpr struct Quote { std::string operator()(std::string_view text) const; } quoted;

/// "did you mean 'x'?" if one of `known` is close to `word`, or else the list of choices.
std::string suggest(std::string_view word, const std::vector<std::string>& known);

}  // namespace qscale
