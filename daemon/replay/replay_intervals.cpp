#include "daemon/replay/replay_intervals.hpp"

#include <algorithm>

#include "analysis/simulation/intervals.hpp"

namespace qscale {
namespace {

constexpr std::size_t batch_count = 10;
constexpr std::size_t stretches_per_round = 2 * batch_count;
constexpr double most_rounds = 5;
constexpr double fewest_jobs_per_batch = 30;

/// Sums and weights in turn, in the order of ReplayIntervals.
Totals flatten(const ReplayTotals& totals) {
  const WeightedSum& wait = totals.observed[&Measures::wait_seconds];
  const WeightedSum& response = totals.observed[&Measures::response_seconds];
  const WeightedSum& power = totals.observed[&Measures::power_watts];
  return {wait.sum,  wait.weight,  response.sum,     response.weight,
          power.sum, power.weight, totals.level.sum, totals.level.weight};
}

std::vector<Estimate> ratios(const Totals& totals) {
  std::vector<Estimate> estimates;
  for (std::size_t index = 0; index < totals.size(); index += 2) {
    estimates.push_back({.mean = totals[index] / totals[index + 1]});
  }
  return estimates;
}

}  // namespace

std::optional<ReplayIntervals> batch_intervals(const Timeline& timeline, std::size_t track,
                                               double memory) {
  const auto marks = timeline.marks();
  if (marks.size() < 2) return std::nullopt;
  const std::size_t rows = marks.size() - 1;
  const double possible = std::min(static_cast<double>(rows), timeline.duration() / memory);
  const auto rounds =
      static_cast<std::size_t>(std::min(possible / stretches_per_round, most_rounds));
  if (rounds == 0) return std::nullopt;

  const std::size_t stretches = rounds * stretches_per_round;
  const auto at = [&](std::size_t stretch) {
    return flatten(marks[stretch * rows / stretches].tracks[track]);
  };
  std::vector<Totals> batches(batch_count, Totals(at(0).size()));
  for (std::size_t stretch = 0; stretch < stretches; ++stretch) {
    const std::size_t turn = stretch % stretches_per_round;
    batches[std::min(turn, stretches_per_round - 1 - turn)] += at(stretch + 1) - at(stretch);
  }
  const auto has_few_jobs = [](const Totals& batch) { return batch[1] < fewest_jobs_per_batch; };
  if (std::ranges::any_of(batches, has_few_jobs)) return std::nullopt;

  const std::vector<Estimate> found = confidence_intervals(batches, ratios).estimates;
  if (found.size() != 4) return std::nullopt;
  return ReplayIntervals{found[0].half_width, found[1].half_width, found[2].half_width,
                         found[3].half_width};
}

}  // namespace qscale
