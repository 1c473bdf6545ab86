#include "daemon/frequency/frequency_domains.hpp"

#include <algorithm>
#include <utility>

#include "daemon/support/clock.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {
namespace {

/// The level may have changed just before one reading, but hardly before every one for ten seconds.
constexpr int audits_to_believe = 40;

}  // namespace

FrequencyDomains::FrequencyDomains(const FrequencyLayout& layout)
    : layout_(layout),
      speeds_(layout.domain_levels.size(), 1),
      settled_levels_(speeds_.size()),
      delivery_(layout.policies.size()),
      health_(layout.policies.size()) {}

void FrequencyDomains::apply(std::span<const std::size_t> levels, Seconds now) noexcept {
  // Visiting hundreds of policies with cold caches would be the dearest part of a tick.
  if (!has_news_.exchange(false) && is_settled_ && std::ranges::equal(levels, settled_levels_)) {
    return;
  }
  std::ranges::copy(levels, settled_levels_.begin());
  FrequencyActuator* actuator = actuator_for_control_thread_;
  follows_levels_ = false;
  is_settled_ = true;
  for (std::size_t domain = 0; domain < delivery_.size(); ++domain) {
    const Level& level = layout_.domain_levels[domain][levels[domain]];
    const Delivery& delivery = delivery_[domain];
    if (actuator != nullptr && actuator->set(domain, level.frequency, now)) {
      follows_levels_ = true;
      speeds_[domain] =
          std::min<double>(std::max<double>(level.speed, delivery.floor), delivery.ceiling);
    } else {
      speeds_[domain] = delivery.latest;
      is_settled_ = is_settled_ && (actuator == nullptr || !actuator->is_steered(domain));
    }
  }
}

void FrequencyDomains::note_saturation(const FrequencyController& controller) noexcept {
  // The kernel measures a policy's frequency on its first CPU.
  const std::vector<std::size_t>& domain_of = layout_.settings.domain_of;
  for (std::size_t index = 0; index < domain_of.size() && !delivery_.empty(); ++index) {
    if (index > 0 && domain_of[index] == domain_of[index - 1]) continue;
    delivery_[domain_of[index]].is_saturated = controller.is_saturated(index);
  }
}

void FrequencyDomains::take_over(SavedState& state) {
  if (actuator_) {
    actuator_->take_over();
    has_news_ = true;
    return;
  }
  // A policy starts at its top level, which must not be above the configured one.
  std::vector<CpufreqPolicy> policies = layout_.policies;
  for (std::size_t domain = 0; domain < policies.size(); ++domain) {
    const Kilohertz top = layout_.domain_levels[domain].back().frequency;
    std::erase_if(policies[domain].levels, [&](Kilohertz level) { return level >= top; });
    policies[domain].levels.push_back(top);
  }
  actuator_ = std::make_unique<FrequencyActuator>(policies, state);
  actuator_for_control_thread_ = actuator_.get();
  has_news_ = true;
}

bool FrequencyDomains::release() {
  const bool is_restored = !actuator_ || actuator_->release();
  has_news_ = true;
  return is_restored;
}

void FrequencyDomains::audit(const AuditRound& round) {
  if (health_.empty()) return;
  if (actuator_) {
    actuator_->audit(round);
    for (std::size_t domain = 0; domain < health_.size(); ++domain) {
      const auto sampled = health_[domain].delivered;
      health_[domain] = actuator_->health(domain);
      if (health_[domain].status == PolicyStatus::released) health_[domain].delivered = sampled;
    }
  }
  if (round.has_turn) sample_unsteered_policies();
  find_slow_policies();

  SpeedRange sum{0, 0};
  for (std::size_t domain = 0; domain < health_.size(); ++domain) {
    learn(domain);
    sum.lowest += delivery_[domain].floor;
    sum.highest += delivery_[domain].ceiling;
  }
  floor_ = sum.lowest / static_cast<double>(health_.size());
  ceiling_ = sum.highest / static_cast<double>(health_.size());
  has_news_ = true;
}

void FrequencyDomains::sample_unsteered_policies() {
  // A few at a time, because one reading can take 20 ms.
  const Seconds deadline = monotonic_now() + Seconds(0.005);
  const std::size_t count = std::min<std::size_t>(health_.size(), 8);
  for (std::size_t done = 0; done < count && monotonic_now() < deadline; ++done) {
    const std::size_t domain = next_sampled_++ % health_.size();
    if (health_[domain].status != PolicyStatus::released) continue;
    health_[domain].delivered = read_delivered_frequency(layout_.policies[domain]);
  }
}

/// A driver or firmware can accept a level and not deliver it. That shows only on a CPU that never
/// idles, since the others report any frequency.
void FrequencyDomains::find_slow_policies() {
  // Wide vector instructions alone can cost a tenth or more.
  constexpr double least_share_delivered = 0.75;
  std::vector<int> slow_cpus;
  for (std::size_t domain = 0; domain < health_.size(); ++domain) {
    PolicyHealth& health = health_[domain];
    Delivery& delivery = delivery_[domain];
    const CpufreqPolicy& policy = layout_.policies[domain];
    const bool is_below =
        delivery.is_saturated && health.requested && health.delivered && !health.cap &&
        *health.delivered / std::min(*health.requested, policy.nominal.value_or(no_ceiling)) <
            least_share_delivered;
    delivery.audits_below_request =
        is_below ? std::min(delivery.audits_below_request + 1, audits_to_believe) : 0;
    if (delivery.audits_below_request < audits_to_believe) continue;
    health.cap = health.delivered;
    slow_cpus.insert(slow_cpus.end(), policy.cpus.begin(), policy.cpus.end());
  }
  if (slow_cpus.empty() || std::exchange(has_logged_slow_policies_, true)) return;
  std::ranges::sort(slow_cpus);
  log_warning(
      "CPUs {}: far slower than the level that the driver accepted; check cooling, power "
      "limits and the kernel's log",
      format_cpu_list(slow_cpus));
}

void FrequencyDomains::learn(std::size_t domain) {
  const PolicyHealth& health = health_[domain];
  Delivery& delivery = delivery_[domain];
  if (health.delivered) delivery.latest = speed_at(domain, *health.delivered);
  const auto ceiling = health.cap ? health.cap : health.ceiling;
  delivery.ceiling = ceiling ? std::min(1.0, speed_at(domain, *ceiling)) : 1;
  const bool is_above =
      health.delivered && health.requested && *health.delivered / *health.requested > 1.05;
  delivery.audits_above_request =
      is_above ? std::min(delivery.audits_above_request + 1, audits_to_believe) : 0;
  const double set_floor = health.floor ? speed_at(domain, *health.floor) : 0;
  delivery.floor =
      delivery.audits_above_request == audits_to_believe ? delivery.latest.load() : set_floor;
}

double FrequencyDomains::speed_at(std::size_t domain, Kilohertz frequency) const {
  return std::max(0.01, level_at_frequency(layout_.domain_levels[domain], frequency).speed);
}

}  // namespace qscale
