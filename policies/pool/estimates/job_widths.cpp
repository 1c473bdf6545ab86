#include "policies/pool/estimates/job_widths.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/models/simultaneous.hpp"

namespace qscale {
namespace {

constexpr int remembered_widths = 1000;
/// The exact model is small, so servers are grouped until the widest job needs this many groups.
constexpr double widest_in_groups = 4;
/// In a larger pool about as many servers are stranded.
constexpr double most_groups = 10;

}  // namespace

void JobWidths::observe(const PoolInterval& interval) {
  const double width = interval.needed_change * interval.jobs_change;
  if (std::abs(interval.jobs_change) != 1 || width < 1) return;
  WidthClass& seen = classes_[std::min<std::size_t>(std::ilogb(width), classes_.size() - 1)];
  seen.jobs += 1;
  seen.servers += width;
  if (++seen_ < 2 * remembered_widths) return;
  seen_ /= 2;
  solved_at_ /= 2;
  for (WidthClass& each : classes_)
    each = each.jobs > 0.5 ? WidthClass{each.jobs / 2, each.servers / 2} : WidthClass{};
}

double JobWidths::stranded_servers(double pool_size) {
  if (seen_ > solved_at_ + solved_at_ / 10) {
    solved_at_ = seen_;
    stranded_ = solve(pool_size);
  }
  return stranded_;
}

double JobWidths::solve(double pool_size) const {
  double widest = 0;
  for (const WidthClass& each : classes_) {
    if (each.jobs > 0) widest = each.servers / each.jobs;
  }
  const double group = std::max(1.0, widest / widest_in_groups);
  Vector needs(static_cast<std::size_t>(widest_in_groups));
  double groups_held = 0;
  for (const WidthClass& each : classes_) {
    if (each.jobs <= 0) continue;
    // Narrow jobs are merged, so that each class keeps its share of the work.
    const double need = std::max(1.0, std::round(each.servers / each.jobs / group));
    needs[static_cast<std::size_t>(need) - 1] += each.servers / group / need;
    groups_held += each.servers / group;
  }
  const double jobs = sum(needs);
  for (double& probability : needs) probability /= jobs;
  const double groups = std::clamp(std::round(pool_size / group), widest_in_groups, most_groups);
  const double throughput = saturated_throughput({.arrival_rate = 1,
                                                  .service_rate = 1,
                                                  .servers = static_cast<int>(groups),
                                                  .server_need_probabilities = needs,
                                                  .speeds = {1},
                                                  .arrival_switch_matrix = {{1}},
                                                  .departure_switch_matrix = {{1}}});
  return std::max(0.0, groups - throughput * groups_held / jobs) * group;
}

}  // namespace qscale
