#include "policies/pool/reserve/size_rule.hpp"

#include <algorithm>
#include <cmath>

namespace qscale {
namespace {

/// The reserve falls over this share of a lead time. Faster, setups cost more than is saved.
constexpr double shrinking_leads = 0.65;
/// Spare slots work off less of a queue than their number suggests, since chance takes its share.
constexpr double trust_in_spare = 0.7;
/// The pool shrinks only if this share is left over of what chance moves the demand by, and of a
/// server, whose drain is paid for until its last job ends.
constexpr double dead_band = 0.15;
/// No margin is both above the greatest demand on record by this factor, and more than this many
/// standard deviations of chance. That bounds what any record can make a pool cost.
constexpr double beyond_peak = 1.1;
constexpr double ample_deviations = 6;
/// A backlog is left alone while its jobs can afford the wait, as servers would come when it has
/// gone. It gets all the servers that clear it in time once they wait this many times as long.
constexpr double urgent_waits = 3;

/// From a lax goal's -1.5 to 10 for the rarest bursts, in finer steps where most goals lie.
double deviations(double caution) {
  return -1.5 + caution * (4.5 + 7 * caution * caution * caution);
}

double margin_of(const PoolOutlook& outlook, RuleChoice choice, double demand) {
  const double factor = deviations(choice.caution);
  const auto spread_with = [&](double risk) {
    return factor * std::sqrt(outlook.chance * outlook.chance + (factor > 0 ? risk * risk : 0));
  };
  switch (choice.kind) {
    case RuleKind::chance:
      return spread_with(outlook.seasonal_risk);
    case RuleKind::error:
      return spread_with(outlook.error);
    case RuleKind::timer: {
      const double shortest = outlook.timing.lead / 2;
      const double range = std::max(DemandRecord::longest_hold / shortest, 1.0);
      return outlook.demand.peak(shortest * std::pow(range, choice.caution)) - demand;
    }
    case RuleKind::held:
      break;
  }
  const double held = outlook.demand.mean() + factor * outlook.demand.deviation();
  // A load that outgrows the held size still gets half the margin for chance.
  return std::max(held, outlook.level + factor * outlook.chance / 2) - demand;
}

/// `usable` is the load that the ready servers carry, and `queue` the jobs beyond that.
double backlog_of(const PoolOutlook& outlook, double usable, double queue) {
  const PoolTiming& timing = outlook.timing;
  // What the spare slots will work off before a new server is ready calls for none.
  const double spare = std::max(0.0, usable - outlook.load);
  queue -= trust_in_spare * spare * (1 - outlook.persistence) * timing.lead / timing.service;
  if (queue <= 0) return 0;
  const double waits = queue * timing.service / std::max(usable, 1.0) / outlook.tolerated_wait;
  const double urgency = std::clamp((waits - 1) / (urgent_waits - 1), 0.0, 1.0);
  return urgency * queue * timing.service / timing.clearing(outlook.tolerated_wait);
}

}  // namespace

RuleSize SizeRule::resize(const PoolOutlook& outlook, RuleChoice choice, double needed,
                          double ready, double seconds) {
  const double capacity = outlook.capacity;
  const double usable = std::max(0.0, ready - outlook.stranded / capacity);
  const double carried = std::min(needed, usable * outlook.full_jobs);
  const double busy = ready > 0 ? carried / outlook.curve.slowdown(carried / ready) : 0;
  const double running = std::lerp(outlook.load, busy, outlook.persistence);
  const double demand = running + outlook.stranded;

  const double most_margin =
      std::max(beyond_peak * outlook.peak - running, ample_deviations * outlook.chance);
  const double modelled = demand + std::min(margin_of(outlook, choice, running), most_margin);
  // It starts from a whole server, as bursts between readings can leave a tiny load late.
  const double feedback =
      (choice.feedback - 1) * std::max({modelled, demand, outlook.level > 0 ? capacity : 0});
  const double wanted = modelled + feedback;
  const double kept = kept_share(seconds, shrinking_leads * outlook.timing.lead);
  reserve_ = std::min(wanted + kept * std::max(0.0, reserve_ - wanted), outlook.most * capacity);

  // Slowed jobs stay on their servers, so new servers can only take the load that arrives.
  const double waiting = std::max(0.0, needed - usable * outlook.curve.slots);
  const double queue = std::min(needed - carried, waiting + outlook.load);
  const double backlog = backlog_of(outlook, usable * capacity, queue);
  // The timer's peak counts the waiting jobs already.
  const double beside_backlog = choice.kind == RuleKind::timer ? std::min(demand, wanted) : wanted;
  const double exact = std::max(reserve_, beside_backlog + backlog);

  const auto servers = [](double jobs, double each) {
    return std::max(0.0, std::ceil((jobs - 0.5) / each));
  };
  const double left_over = dead_band * (outlook.chance + std::max(0.0, capacity - 1));
  double size = std::clamp(size_, servers(exact, capacity), servers(exact + left_over, capacity));
  // No job is left without any server, and no setup is cancelled that a waiting job would use.
  const bool some_wait = needed - ready * outlook.curve.slots >= 0.5;
  size = std::max(
      size, std::min(servers(needed, outlook.curve.slots), some_wait ? std::max(size_, 1.0) : 1.0));
  size_ = std::clamp(size, outlook.least, outlook.most);
  const double margin = exact - backlog - feedback - demand;
  return {size,
          {demand / capacity, margin / capacity, backlog / capacity, feedback / capacity,
           rule_names[static_cast<std::size_t>(choice.kind)]}};
}

}  // namespace qscale
