#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "policies/pool/pool_controller.hpp"
#include "tests/unit/worlds/service.hpp"

namespace qscale::worlds {

struct Period {
  double time = 0;
  int powered = 0;
  int waiting = 0;  ///< In truth, with the clients that will try again.
  PoolDecision decision;
};

/// What came of letting the controller steer a world.
struct Outcome {
  std::vector<Period> periods;
  double goal_ratio = 0;  ///< See Service.

  double mean_servers(const std::vector<Span>& spans) const {
    double sum = 0;
    double count = 0;
    for (const Span& span : spans) {
      for (const Period& period : periods) {
        if (!span.holds(period.time)) continue;
        sum += period.powered;
        ++count;
      }
    }
    return sum / count;
  }
  int most_servers() const { return std::ranges::max(periods, {}, &Period::powered).powered; }
  template <typename Finding>
  bool ever_found(Finding PoolFindings::*finding) const {
    return std::ranges::any_of(periods, [&](const Period& period) {
      return static_cast<bool>(period.decision.findings.*finding);
    });
  }

  /// To explain a failure.
  std::string timeline(std::size_t lines = 40) const {
    std::string text = "\n";
    for (std::size_t line = 0; line < lines; ++line) {
      const auto& [time, powered, waiting, decision] = periods[line * periods.size() / lines];
      const SizeTerms terms = decision.terms.value_or(SizeTerms{});
      const ServerCurve curve = decision.curve.value_or(ServerCurve{});
      text += fmt::format(
          "{:6.1f} s: {} powered, {} wait; size {} from demand {:.1f} margin {:.1f} backlog {:.1f} "
          "feedback {:.1f}; budget {:.2f}, limit {}, job {:.2f} s, knee {:.1f} slope {:.2f}\n",
          time, powered, waiting, decision.servers, terms.demand, terms.margin, terms.backlog,
          terms.feedback, terms.budget.value_or(0),
          size_limit_names.at(static_cast<std::size_t>(decision.limit)),
          decision.service_seconds.value_or(0), curve.knee, curve.slope);
    }
    return text;
  }
};

inline Outcome steer(const World& world) {
  Service service(world);
  PoolController controller(world.settings);
  Outcome outcome;
  for (; !service.has_ended(); service.run_period()) {
    const PoolSnapshot snapshot = service.snapshot();
    const PoolDecision decision = controller.decide(snapshot);
    service.resize(decision.servers);
    outcome.periods.push_back(
        {snapshot.time.count(), snapshot.servers.powered(), service.waiting_jobs(), decision});
  }
  outcome.goal_ratio = service.goal_ratio();
  return outcome;
}

}  // namespace qscale::worlds
