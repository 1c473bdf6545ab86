#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace qscale {

/// Applies --series to the series or hosts that a trace names.
class SeriesChoice {
 public:
  SeriesChoice(std::string trace_name, std::optional<std::string> flag);

  /// Whether this series is to be used. Throws InputError if the choice is open.
  bool select(std::string_view name);
  /// The number of the last series that was wanted. They count from 0 as they appear.
  std::uint16_t current() const { return current_; }
  /// Throws InputError if --series matched none.
  void check() const;

  std::size_t count() const { return chosen_.size(); }
  bool has(std::string_view name) const { return numbers_.contains(name); }
  /// "a + b"
  std::string describe() const;

  void note_cpus(std::string_view host, int cpus);
  /// Of the chosen hosts together, if the trace gives them for each.
  std::optional<int> cpus() const;

 private:
  std::string trace_name_;
  std::optional<std::string> flag_;
  std::vector<std::string> chosen_;
  std::map<std::string, std::uint16_t, std::less<>> numbers_;
  std::uint16_t current_ = 0;
  std::vector<std::string> passed_over_;  ///< The first few, in quotes.
  std::map<std::string, int, std::less<>> cpus_;
};

/// Whether --series picks `name`: it is a whole name or label value in it, or "sum".
bool series_matches(std::string_view wanted, std::string_view name);

}  // namespace qscale
