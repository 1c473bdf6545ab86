#include "policies/pool/margin_trials.hpp"

#include "analysis/models/erlang_c.hpp"
#include "policies/pool/transient_queue.hpp"

namespace qscale {
namespace {

/// The weight of the model, as if it had been seen to hold for this long.
constexpr double windows_of_credence = 6;
/// Rare bursts must be remembered from one to the next.
constexpr double windows_of_trial = 400;

/// Erlang C's mean number waiting, but no more than can gather before the rule reacts.
double modelled_queue(double servers, double load, const PoolTiming& timing) {
  const double jobs_per_window = timing.window / timing.service;
  const double gathered =
      std::max(0.0, load - servers) * jobs_per_window + std::sqrt(2 * load * jobs_per_window);
  servers = std::floor(servers + 0.5);
  if (servers <= load * 1.001 || servers > most_pool_servers) return gathered;
  return std::min(gathered, erlang_c({static_cast<int>(servers), load, 1}).mean_waiting_jobs);
}

}  // namespace

MarginTrials::MarginTrials(const PoolOutlook& outlook, double width) {
  const double credence = windows_of_credence * outlook.timing.window;
  arrivals_ = credence * outlook.load / width / outlook.timing.service;
  for (std::size_t index = 0; index < margins.size(); ++index) {
    Trial& trial = trials_[index];
    trial.needed = outlook.load;
    trial.size = trial.ready =
        trial.rule.resize(outlook, margins[index], trial.needed, outlook.most, 0);
    trial.sizes.fill(trial.size);
    trial.server_seconds = credence * trial.size;
    trial.waited_seconds =
        credence * modelled_queue(trial.size / width, outlook.load / width, outlook.timing);
  }
}

void MarginTrials::observe(const PoolInterval& interval, const PoolTiming& timing, double width) {
  const double turnover = interval.seconds / timing.service;
  const double inflow = interval.needed_change + interval.busy * turnover;
  const double job_seconds = interval.seconds / width;
  arrivals_ += interval.arrivals;
  for (Trial& trial : trials_) {
    const double usable = std::max(trial.ready - stranded_, trial.ready / 2);
    trial.needed = fluid_jobs(trial.needed + inflow, usable, turnover);
    trial.waited_seconds += std::max(0.0, trial.needed - usable) * job_seconds;
  }
}

void MarginTrials::resize(const PoolOutlook& outlook, double seconds) {
  const PoolTiming& timing = outlook.timing;
  const double kept = 1 - std::min(1.0, seconds / (windows_of_trial * timing.window));
  arrivals_ *= kept;
  stranded_ = outlook.stranded;
  const auto wanted_for = static_cast<std::ptrdiff_t>(timing.lead_steps + 1);
  for (std::size_t index = 0; index < margins.size(); ++index) {
    Trial& trial = trials_[index];
    trial.waited_seconds *= kept;
    trial.server_seconds = kept * (trial.server_seconds + trial.size * seconds);
    trial.size = trial.rule.resize(outlook, margins[index], trial.needed, trial.ready, seconds);
    // A server is ready once it has been wanted throughout a setup time.
    std::shift_right(trial.sizes.begin(), trial.sizes.end(), 1);
    trial.sizes.front() = trial.size;
    trial.ready =
        *std::min_element(trial.sizes.begin(), std::next(trial.sizes.begin(), wanted_for));
  }
}

double MarginTrials::margin_for_wait(double seconds) const {
  const double allowed = seconds * std::max(arrivals_, 1.0);
  std::size_t index = 0;
  while (index < margins.size() && trials_[index].waited_seconds > allowed) ++index;
  if (index == 0) return margins.front();
  if (index == margins.size()) return margins.back();
  const double above = trials_[index - 1].waited_seconds;
  const double share = (above - allowed) / (above - trials_[index].waited_seconds);
  return std::lerp(margins[index - 1], margins[index], share);
}

double MarginTrials::cheapest_margin(double price) const {
  const auto cost = [price](const Trial& trial) {
    return trial.server_seconds + price * trial.waited_seconds;
  };
  return margins[static_cast<std::size_t>(std::ranges::min_element(trials_, {}, cost) -
                                          trials_.begin())];
}

double MarginTrials::price_of_pool(double seconds) const {
  return trials_[margins.size() / 2].server_seconds / (seconds * std::max(arrivals_, 1.0));
}

}  // namespace qscale
