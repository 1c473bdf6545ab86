#include "analysis/models/simultaneous_chain.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace qscale {
namespace {

/// Over all levels of the boundary.
constexpr std::size_t most_simultaneous_states = 10'000;

/// Adds the rates from one mix to the given ones, each combined with the switch of speed.
void add_mix_transitions(Matrix& rates, std::size_t from,
                         const std::map<SimultaneousChain::Mix, double>& outcomes,
                         const std::vector<SimultaneousChain::Mix>& targets,
                         const std::vector<Vector>& switch_rates) {
  const std::size_t speeds = switch_rates.size();
  for (const auto& [mix, weight] : outcomes) {
    const auto to = static_cast<std::size_t>(std::lower_bound(targets.begin(), targets.end(), mix) -
                                             targets.begin());
    for (std::size_t before = 0; before < speeds; ++before) {
      for (std::size_t after = 0; after < speeds; ++after) {
        rates(from * speeds + before, to * speeds + after) += weight * switch_rates[before][after];
      }
    }
  }
}

}  // namespace

SimultaneousChain::SimultaneousChain(SimultaneousModel model) : model_(std::move(model)) {
  const Vector& probabilities = model_.server_need_probabilities;
  need_above_.resize(static_cast<std::size_t>(model_.servers) + 1);
  for (std::size_t need = probabilities.size(); need > 0; --need) {
    need_above_[need - 1] = need_above_[need] + probabilities[need - 1];
    if (probabilities[need - 1] > 0) needs_.push_back(static_cast<int>(need));
  }
  std::reverse(needs_.begin(), needs_.end());
  list_mixes();
}

void SimultaneousChain::list_mixes() {
  if (needs_.size() > most_simultaneous_phases) return;
  mixes_ = {{.jobs_by_need = std::vector<int>(needs_.size())}};
  for (std::size_t kind = 0; kind < needs_.size(); ++kind) {
    for (std::size_t index = 0; index < mixes_.size(); ++index) {
      if (needs_[kind] <= free_servers(mixes_[index])) {
        mixes_.push_back(changed(mixes_[index], kind, 1));
      }
      if (mixes_.size() > most_simultaneous_states) return mixes_.clear();
    }
  }
  std::sort(mixes_.begin(), mixes_.end());
}

bool SimultaneousChain::fits(std::size_t most_phases) const {
  std::size_t states = 0;
  for (int level = 0; level <= last_boundary_level(); ++level) {
    const std::size_t phases = mixes_at(level).size() * model_.speeds.size();
    states += phases;
    if (phases == 0 || phases > most_phases || states > most_simultaneous_states) return false;
  }
  return true;
}

std::vector<SimultaneousChain::Mix> SimultaneousChain::mixes_at(int level) const {
  std::vector<Mix> mixes;
  std::copy_if(mixes_.begin(), mixes_.end(), std::back_inserter(mixes), [&](const Mix& mix) {
    return mix.jobs == level || (mix.jobs < level && free_servers(mix) < needs_.back());
  });
  return mixes;
}

QbdLevel SimultaneousChain::rates_at(int level) const {
  const std::size_t speeds = model_.speeds.size();
  std::vector<Vector> on_arrival = model_.arrival_switch_matrix;
  std::vector<Vector> on_departure = model_.departure_switch_matrix;
  if (level == 0 && !model_.restart_speed_probabilities.empty()) {
    on_arrival.assign(speeds, model_.restart_speed_probabilities);
  }
  for (std::size_t speed = 0; speed < speeds; ++speed) {
    for (double& rate : on_arrival[speed]) rate *= model_.arrival_rate;
    for (double& rate : on_departure[speed]) rate *= model_.service_rate * model_.speeds[speed];
  }

  const std::vector<Mix> below = mixes_at(level - 1);
  const std::vector<Mix> here = mixes_at(level);
  const std::vector<Mix> above = mixes_at(level + 1);
  const std::size_t phases = here.size() * speeds;
  QbdLevel rates{.down = Matrix(phases, below.size() * speeds),
                 .local = Matrix(phases, phases),
                 .up = Matrix(phases, above.size() * speeds)};
  for (std::size_t from = 0; from < here.size(); ++from) {
    add_mix_transitions(rates.up, from, after_arrival(here[from], level), above, on_arrival);
    add_mix_transitions(rates.down, from, after_departure(here[from], level), below, on_departure);
  }
  return rates;
}

SimultaneousChain::Mix SimultaneousChain::changed(Mix mix, std::size_t kind, int count) const {
  mix.jobs += count;
  mix.busy_servers += count * needs_[kind];
  mix.jobs_by_need[kind] += count;
  return mix;
}

/// The law of the mix after waiting jobs have started, in order, until one does not fit.
SimultaneousChain::Outcomes SimultaneousChain::start_waiting_jobs(const Mix& mix, int waiting,
                                                                  int first_needs_above) const {
  Outcomes blocked;
  Outcomes growing = {{mix, 1.0}};
  for (int above = first_needs_above; waiting > 0 && !growing.empty(); --waiting, above = 0) {
    Outcomes grown;
    for (const auto& [present, probability] : growing) {
      const int free = free_servers(present);
      const double scale = probability / need_above(above);
      if (free < needs_.back()) blocked[present] += scale * need_above(free);
      for (std::size_t kind = 0; kind < needs_.size() && needs_[kind] <= free; ++kind) {
        if (needs_[kind] <= above) continue;
        grown[changed(present, kind, 1)] +=
            scale * model_.server_need_probabilities[static_cast<std::size_t>(needs_[kind] - 1)];
      }
    }
    growing = std::move(grown);
  }
  blocked.merge(growing);
  return blocked;
}

SimultaneousChain::Outcomes SimultaneousChain::after_arrival(const Mix& mix, int level) const {
  return start_waiting_jobs(mix, mix.jobs == level ? 1 : 0, 0);
}

/// The weights sum to the number of jobs in service.
SimultaneousChain::Outcomes SimultaneousChain::after_departure(const Mix& mix, int level) const {
  Outcomes outcomes;
  for (std::size_t kind = 0; kind < needs_.size(); ++kind) {
    if (mix.jobs_by_need[kind] == 0) continue;
    for (const auto& [next, probability] :
         start_waiting_jobs(changed(mix, kind, -1), level - mix.jobs, free_servers(mix))) {
      outcomes[next] += mix.jobs_by_need[kind] * probability;
    }
  }
  return outcomes;
}

}  // namespace qscale
