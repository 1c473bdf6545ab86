#include "daemon/replay/pool_replay.hpp"

#include "analysis/models/erlang_c.hpp"
#include "analysis/support/input_error.hpp"
#include "daemon/replay/pool_simulation.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"
#include "policies/pool/pool_peers.hpp"

namespace qscale {
namespace {

/// An entry of --compare, split at its colon.
struct PeerEntry {
  std::string name;
  std::optional<std::string> setting;

  explicit PeerEntry(const std::string& policy) {
    const std::size_t colon = policy.find(':');
    name = lower_case(policy.substr(0, colon));
    if (colon != std::string::npos) setting = policy.substr(colon + 1);
  }

  double target(double usual) const {
    const double value = setting ? to_number(*setting).value_or(0) : usual;
    if (value >= 0.01 && value <= 100 && (value <= 1 || name == "kpa")) return value;
    throw InputError("--compare {}: the target {} is not from 0.01 to {}; write it as in {}:{}",
                     name, quoted(setting.value_or("")), name == "kpa" ? 100 : 1, name, usual);
  }

  Seconds timeout() const {
    if (setting) return parse_duration(*setting, "--compare delayed-off");
    throw InputError("--compare delayed-off: needs an idle time, as in delayed-off:120s");
  }

  int servers() const {
    const long long count = to_integer(setting.value_or("")).value_or(0);
    if (count >= 1 && count <= most_pool_servers) return static_cast<int>(count);
    throw InputError("--compare static: needs 1 to {} servers, as in static:45", most_pool_servers);
  }
};

class PoolReplay final : public PolicyReplay {
 public:
  PoolReplay(std::string policy, const PoolSettings& settings, int initial,
             std::unique_ptr<PoolRule> rule)
      : policy_(std::move(policy)),
        rule_(std::move(rule)),
        simulation_(settings, initial, *rule_) {}

  void admit(const Job& job) override {
    try {
      simulation_.admit(job);
    } catch (const InputError& error) {
      throw InputError("replay under {}: {}", policy_, error.what());
    }
  }

  void run_until(double time) override { simulation_.run_until(time); }

  ReplayTotals totals_at(double time) override {
    ReplayTotals totals = simulation_.totals_at(time);
    if (const auto* controller = dynamic_cast<const ControllerRule*>(rule_.get())) {
      totals.predicted = controller->predictions();
    }
    return totals;
  }

  ReplayResult finish() override {
    ReplayResult result = simulation_.finish();
    result.policy = policy_;
    if (const auto* controller = dynamic_cast<const ControllerRule*>(rule_.get())) {
      result.predicted = controller->mean_prediction();
      result.predicted_servers = controller->mean_predicted_servers();
    }
    return result;
  }

 private:
  std::string policy_;
  std::unique_ptr<PoolRule> rule_;
  PoolSimulation simulation_;
};

}  // namespace

bool is_pool_peer(const std::string& policy) {
  const std::string name = PeerEntry(policy).name;
  return name == "hpa" || name == "kpa" || name == "delayed-off" || name == "on-off" ||
         name == "static";
}

std::unique_ptr<PolicyReplay> make_pool_replay(const std::string& policy, const PoolConfig& config,
                                               PoolCounters counters) {
  const PeerEntry entry(policy);
  PoolSettings settings = config.settings;
  int initial = config.initial;
  std::unique_ptr<PoolRule> rule;
  if (entry.name == "qscale" && !entry.setting) {
    rule = std::make_unique<ControllerRule>(settings, counters);
  } else if (entry.name == "hpa") {
    rule = make_hpa_rule(settings, entry.target(0.8), initial);
  } else if (entry.name == "kpa") {
    rule = make_kpa_rule(settings, entry.target(0.7));
  } else if (entry.name == "delayed-off") {
    rule = make_delayed_off_rule(settings, entry.timeout());
  } else if (entry.name == "on-off" && !entry.setting) {
    rule = make_delayed_off_rule(settings, Seconds(0));
  } else if (entry.name == "static") {
    initial = settings.max = entry.servers();
    rule = make_static_rule();
  } else {
    throw InputError("--compare: {} is not a pool policy; {}", quoted(policy),
                     suggest(entry.name, {"hpa", "kpa", "delayed-off", "on-off", "static"}));
  }
  return std::make_unique<PoolReplay>(policy, settings, initial, std::move(rule));
}

}  // namespace qscale
