#include "policies/pool/estimates/load_history.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

constexpr float not_seen = -1;
/// Finer loads tell nothing, and would make the stored history several times as large.
constexpr double grain = 1.0 / 64;
/// A longer gap between two readings tells too little about its minutes.
constexpr std::int64_t most_minutes_per_reading = 10;

std::int64_t minute_of(double time) { return static_cast<std::int64_t>(std::floor(time / 60)); }

}  // namespace

bool LoadHistory::add(double time, double seconds, double load) {
  const std::int64_t minute = minute_of(time);
  const bool completes = minute != open_minute_ && open_seconds_ > 0;
  if (completes) {
    store(open_minute_, open_work_ / open_seconds_);
    const std::int64_t first = std::max(minute_of(time - seconds), open_minute_ + 1);
    for (std::int64_t whole = first; whole < minute && minute - first <= most_minutes_per_reading;
         ++whole) {
      store(whole, load);
    }
    open_seconds_ = open_work_ = 0;
  }
  open_minute_ = minute;
  open_seconds_ += seconds;
  open_work_ += seconds * load;
  return completes;
}

void LoadHistory::postpone(double seconds) {
  for (std::int64_t* minute : {&first_, &last_, &open_minute_}) *minute += minute_of(seconds);
}

void LoadHistory::store(std::int64_t minute, double load) {
  if (loads_.empty() || minute < first_ || std::abs(minute - last_) >= kept_minutes) {
    loads_.clear();
    first_ = minute;
    last_ = minute - 1;
  }
  const auto cell = [this](std::int64_t at) -> float& {
    const auto index = static_cast<std::size_t>((at - first_) % kept_minutes);
    if (index >= loads_.capacity())
      loads_.reserve(std::min<std::size_t>(2 * index + 1, kept_minutes));
    if (index >= loads_.size()) loads_.resize(index + 1, not_seen);
    return loads_[index];
  };
  // A clock that steps back frees the cells ahead of it, which then stand for the oldest minutes.
  for (; last_ > minute; --last_) cell(last_) = not_seen;
  while (last_ < minute) cell(++last_) = not_seen;
  cell(minute) = static_cast<float>(std::round(std::max(load, 0.0) / grain) * grain);
}

std::optional<double> LoadHistory::at(std::int64_t minute) const {
  if (minute < first_ || minute > last_ || minute <= last_ - kept_minutes) return std::nullopt;
  const auto index = static_cast<std::size_t>((minute - first_) % kept_minutes);
  if (index >= loads_.size() || loads_[index] < 0) return std::nullopt;
  return loads_[index];
}

std::optional<double> LoadHistory::mean(double from, double to) const {
  if (minute_of(to) < first_ || to - from > kept_minutes * 60.0) return std::nullopt;
  double seconds = 0;
  double work = 0;
  for (std::int64_t minute = minute_of(from), last = minute_of(to); minute <= last; ++minute) {
    const auto load = at(minute);
    if (!load) continue;
    const double begin = 60.0 * static_cast<double>(minute);
    const double covered = std::min(to, begin + 60) - std::max(from, begin);
    seconds += covered;
    work += covered * *load;
  }
  return seconds > (to - from) / 2 ? std::optional(work / seconds) : std::nullopt;
}

}  // namespace qscale
