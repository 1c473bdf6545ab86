#include "policies/pool/pool_memory.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

/// Every field's type can hold this much.
constexpr double largest_number = 1e18;

}  // namespace

void upgrade(PoolMemory& memory) {
  const auto load = std::ranges::find(memory.parts, "load", &MemoryPart::name);
  if (load == memory.parts.end()) return;
  // It began with the history: its first and last minute, its length and its loads.
  std::vector<double>& numbers = load->numbers;
  if (numbers.size() > 3 && numbers[2] >= 0 && numbers[2] < static_cast<double>(numbers.size() - 3))
    numbers.resize(3 + static_cast<std::size_t>(numbers[2]));
  load->name = "history";
}

bool MemoryArchive::matches(const char* name, const std::vector<double>& numbers) {
  if (!open(name)) return false;
  if (way_ == Way::save) part_->numbers = numbers;
  return part_->numbers == numbers;
}

bool MemoryArchive::open(const char* name) {
  if (way_ == Way::save) memory_.parts.push_back({name, {}});
  const auto found = std::ranges::find(memory_.parts, name, &MemoryPart::name);
  part_ = found == memory_.parts.end() ? nullptr : &*found;
  next_ = 0;
  return part_ != nullptr;
}

void MemoryArchive::close() const {
  if (way_ == Way::load && next_ != part_->numbers.size()) refuse();
}

double MemoryArchive::exchange(double number) {
  if (way_ == Way::save) {
    part_->numbers.push_back(
        std::isnan(number) ? 0 : std::clamp(number, -largest_number, largest_number));
    return number;
  }
  if (next_ == part_->numbers.size() || !(std::abs(part_->numbers[next_]) <= largest_number))
    refuse();
  return part_->numbers[next_++];
}

std::size_t MemoryArchive::exchange_length(std::size_t length) {
  const double stored = exchange(static_cast<double>(length));
  if (way_ == Way::load &&
      (stored < 0 || stored > static_cast<double>(part_->numbers.size() - next_)))
    refuse();
  return static_cast<std::size_t>(stored);
}

void MemoryArchive::refuse() const {
  throw InputError("its part '{}' does not hold the numbers that it should", part_->name);
}

}  // namespace qscale
