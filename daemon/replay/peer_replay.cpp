#include "daemon/replay/peer_replay.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/models/erlang_c.hpp"
#include "analysis/support/input_error.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"
#include "policies/simulated/pool_peers.hpp"

namespace qscale {
namespace {

constexpr std::string_view tuned = "tuned";
constexpr double usual_spare_share = 0.25;

/// An entry of --compare, split at its colons.
struct PeerEntry {
  std::string name;
  std::vector<std::string> settings;

  explicit PeerEntry(const std::string& policy) {
    const std::vector<std::string_view> parts = split(policy, ':');
    name = lower_case(parts.front());
    settings.assign(parts.begin() + 1, parts.end());
  }

  double number(std::size_t index, const char* what, double usual, double least,
                double most) const {
    if (settings.size() <= index) return usual;
    const auto value = to_number(settings[index]);
    if (value >= least && value <= most) return value.value_or(usual);
    throw InputError("--compare {}: the {} {} is not from {} to {}; write it as in {}:{}{}", name,
                     what, quoted(settings[index]), least, most, name, index > 0 ? "120s:" : "",
                     usual);
  }

  double target(double usual, double most) const { return number(0, "target", usual, 0.01, most); }

  Seconds timeout() const {
    if (!settings.empty()) return parse_duration(settings.front(), "--compare " + name);
    throw InputError("--compare {0}: needs an idle time, as in {0}:120s", name);
  }

  int servers() const {
    const long long count = settings.empty() ? 0 : to_integer(settings.front()).value_or(0);
    if (count >= 1 && count <= most_pool_servers) return static_cast<int>(count);
    throw InputError("--compare static: needs 1 to {} servers, as in static:45", most_pool_servers);
  }
};

/// What a peer is made for. It may change the first two.
struct PeerPool {
  PoolSettings settings;
  int initial;
  const std::vector<double>& hourly_load;
};

/// The first setting's values that tuning tries, evenly spread on a logarithmic scale.
struct TuningRange {
  double lean = 0;
  double safe = 0;
  const char* unit = "";
};

struct PeerKind {
  std::string_view name;
  std::size_t most_settings;
  TuningRange range;
  std::unique_ptr<PoolRule> (*make)(const PeerEntry&, PeerPool&);
};

constexpr TuningRange busy_shares{0.99, 0.05};
constexpr TuningRange jobs_per_slot{2, 0.05};
constexpr TuningRange idle_times{1, 2 * 86400, "s"};

constexpr std::array<PeerKind, 8> peer_kinds{{
    {"hpa", 1, busy_shares,
     [](const PeerEntry& entry, PeerPool& pool) {
       return make_hpa_rule(pool.settings, entry.target(0.8, 1), pool.initial);
     }},
    {"predictive", 1, busy_shares,
     [](const PeerEntry& entry, PeerPool& pool) {
       return make_predictive_rule(pool.settings, entry.target(0.8, 1), pool.initial,
                                   pool.hourly_load);
     }},
    {"keda", 1, jobs_per_slot,
     [](const PeerEntry& entry, PeerPool& pool) {
       return make_keda_rule(pool.settings, entry.target(1, 100), pool.initial);
     }},
    {"kpa", 1, jobs_per_slot,
     [](const PeerEntry& entry, PeerPool& pool) {
       return make_kpa_rule(pool.settings, entry.target(0.7, 100));
     }},
    {"delayed-off", 1, idle_times,
     [](const PeerEntry& entry, PeerPool& pool) {
       return make_delayed_off_rule(pool.settings, entry.timeout());
     }},
    {"spare", 2, idle_times,
     [](const PeerEntry& entry, PeerPool& pool) {
       return make_delayed_off_rule(pool.settings, entry.timeout(),
                                    entry.number(1, "spare share", usual_spare_share, 0, 100));
     }},
    {"on-off",
     0,
     {},
     [](const PeerEntry& /*entry*/, PeerPool& pool) {
       return make_delayed_off_rule(pool.settings, Seconds(0));
     }},
    {"static",
     1,
     {},
     [](const PeerEntry& entry, PeerPool& pool) {
       pool.initial = pool.settings.max = entry.servers();
       return make_static_rule();
     }},
}};

const PeerKind& kind_of(const std::string& policy) {
  const PeerEntry entry(policy);
  const auto* const kind = std::ranges::find(peer_kinds, entry.name, &PeerKind::name);
  if (kind == peer_kinds.end()) {
    std::vector<std::string> names;
    names.reserve(peer_kinds.size());
    for (const PeerKind& each : peer_kinds) names.emplace_back(each.name);
    throw InputError("--compare: {} is not a pool policy; {}", quoted(policy),
                     suggest(entry.name, names));
  }
  if (entry.settings.size() <= kind->most_settings) return *kind;
  throw InputError("--compare: {} is not a pool policy; {} takes {}", quoted(policy), entry.name,
                   kind->most_settings == 0
                       ? "no setting"
                       : fmt::format("at most {} after its name", kind->most_settings));
}

/// Makes one kind of peer for one pool and trace.
class PeerMaker {
 public:
  PeerMaker(const std::string& policy, const PoolConfig& config, const JobPasses& passes)
      : policy_(policy), kind_(kind_of(policy)), config_(config), passes_(passes) {
    const PeerEntry entry(policy);
    const bool is_tuned = !entry.settings.empty() && entry.settings.front() == tuned;
    if (!is_tuned && kind_.name != "predictive") return;
    if (!passes)
      throw InputError(
          "--compare {}: must read the jobs ahead, so it needs a trace, not a recording", policy);
    if (is_tuned && !config.settings.goal.target()) {
      throw InputError("--compare {}: needs a pool with target_wait or target_response to tune for",
                       policy);
    }
    survey();
    if (is_tuned) tuned_as_ = tune(entry);
  }

  std::unique_ptr<PoolReplay> make() const {
    auto replay = make(tuned_as_.value_or(policy_));
    replay->tuned_as = tuned_as_;
    return replay;
  }

 private:
  struct Trial {
    double place = 0;  ///< In the range, from 0 at its lean end to 1.
    std::string entry;
    double servers = 0;
    double goal_ratio = 0;

    bool operator<(const Trial& other) const {
      return std::pair(std::max(goal_ratio, 1.0), servers) <
             std::pair(std::max(other.goal_ratio, 1.0), other.servers);
    }
  };

  std::unique_ptr<PoolReplay> make(const std::string& entry) const {
    PeerPool pool{config_.settings, config_.initial, hourly_load_};
    auto rule = kind_.make(PeerEntry(entry), pool);
    return std::make_unique<PoolReplay>(policy_, pool.settings, pool.initial, std::move(rule),
                                        config_.capacity_curve);
  }

  void survey() {
    constexpr double hour = 3600;
    const double longest = PoolSimulation::longest_span(config_.settings).count();
    // The load is in slots, and those of a full server may be slow.
    const auto& curve = config_.capacity_curve;
    const double speed = curve ? curve->speed(config_.settings.slots) : 1;
    const auto jobs = passes_();
    while (const auto job = jobs->next()) {
      const auto index = static_cast<std::size_t>(std::min(job->arrival, longest) / hour);
      hourly_load_.resize(std::max(hourly_load_.size(), index + 1));
      hourly_load_[index] += job->size * job->servers / speed / hour;
      widest_job_ = std::max(widest_job_, job->servers);
    }
  }

  /// Tries the whole range, as a goal need not be met by all settings beyond one, and then narrows
  /// in on the best.
  std::string tune(const PeerEntry& entry) const {
    constexpr int first_steps = 16;
    constexpr int finer_steps = 4;
    constexpr int refinements = 2;
    double step = 1.0 / first_steps;
    Trial best = best_of(entry, 0, step, first_steps + 1);
    for (int round = 0; round < refinements; ++round) {
      const double from = best.place - step;
      step /= finer_steps;
      best = best_of(entry, from + step, step, 2 * finer_steps - 1);
    }
    return best.entry;
  }

  Trial best_of(const PeerEntry& entry, double first, double step, int count) const {
    std::vector<Trial> trials;
    std::vector<std::unique_ptr<PoolReplay>> replays;
    for (int index = 0; index < count; ++index) {
      const double place = std::clamp(first + step * index, 0.0, 1.0);
      std::string tried = entry.name + ':' + setting_at(place) +
                          (entry.settings.size() > 1 ? ':' + entry.settings[1] : "");
      if (!trials.empty() && trials.back().entry == tried) continue;
      replays.push_back(make(tried));
      trials.push_back({place, std::move(tried)});
    }
    const auto jobs = passes_();
    while (const auto job = jobs->next()) {
      for (const auto& replay : replays) replay->admit(*job);
    }
    for (std::size_t index = 0; index < trials.size(); ++index) {
      const ReplayResult result = replays[index]->finish();
      trials[index].servers = result.mean_servers;
      trials[index].goal_ratio = result.goal_ratio.value_or(0);
    }
    return *std::min_element(trials.begin(), trials.end());
  }

  std::string setting_at(double place) const {
    const auto between = [place](double lean, double safe) {
      return lean * std::pow(safe / lean, place);
    };
    const TuningRange& range = kind_.range;
    if (range.safe == 0) return fmt::format("{:.0f}", between(widest_job_, config_.settings.max));
    const double value = between(range.lean, range.safe);
    return fmt::format("{:.{}f}{}", value, value < 10 ? 3 : 0, range.unit);
  }

  const std::string& policy_;
  const PeerKind& kind_;
  const PoolConfig& config_;
  const JobPasses& passes_;
  std::vector<double> hourly_load_;
  int widest_job_ = 1;
  std::optional<std::string> tuned_as_;
};

}  // namespace

bool is_pool_peer(const std::string& policy) {
  return std::ranges::count(peer_kinds, PeerEntry(policy).name, &PeerKind::name) > 0;
}

std::unique_ptr<PoolReplay> make_peer_replay(const std::string& policy, const PoolConfig& config,
                                             const JobPasses& passes) {
  return PeerMaker(policy, config, passes).make();
}

}  // namespace qscale
