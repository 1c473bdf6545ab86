#pragma once

#include <array>

#include "policies/pool/reserve/imagined_pool.hpp"

namespace qscale {

/// Runs each kind of rule at a range of settings on imagined pools, and keeps what each would have
/// cost over the last days. No server is risked.
class RuleTrials {
 public:
  /// Puts each imagined pool at the size that its rule wants now. The record stays.
  void begin(const PoolOutlook& outlook);
  /// The record leaves out the `unavoidable` spending, of a pool that is always at `max`.
  void add_work(const PoolWork& work, double unavoidable, const PoolOutlook& outlook,
                const Lateness& lateness);
  /// What the real pool's jobs spent. If that is more than the rule that it follows did in its
  /// trial, all trials are taken to be too hopeful by as much.
  void add_measured(double spent) { measured_ += spent; }
  /// Books the step that has ended, and lets the imagined pools resize.
  void end_step(const PoolOutlook& outlook, const Lateness& lateness, RuleChoice followed,
                double seconds);

  /// The cheapest choice whose jobs would have spent no more than `aim` each.
  RuleChoice cheapest_within(double aim) const;
  /// The choice with the least servers + `price` x what the jobs spend in a second.
  RuleChoice cheapest_at(double price) const;
  bool has_record() const { return windows_ > 0; }

  /// What is worth keeping across a restart.
  void fields(auto& archive) { archive(trials_, jobs_, measured_, expected_, windows_); }

 private:
  static constexpr std::size_t settings = 17;  ///< Of each kind, from lean to cautious.
  static constexpr std::size_t candidates = settings * rule_names.size();

  struct Trial {
    SizeRule rule;
    ImaginedPool pool;
    double spent_in_step = 0;
    // Fading sums.
    double server_seconds = 0;
    double spent = 0;

    void fields(auto& archive) { archive(server_seconds, spent); }
  };

  static RuleChoice choice_of(std::size_t index);
  void serve(const PoolOutlook& outlook, const Lateness& lateness);

  std::array<Trial, candidates> trials_{};
  PoolWork work_;  ///< That the imagined pools have yet to take in.
  double jobs_in_step_ = 0;
  double unavoidable_ = 0;  ///< In this step.
  double windows_ = 0;
  // Fading sums.
  double jobs_ = 0;
  double measured_ = 0;
  double expected_ = 0;  ///< Spent in the trials of the rules that were followed.
};

}  // namespace qscale
