#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "analysis/simulation/station.hpp"

namespace qscale {

/// Foreground-background with any number of phases: a job in an earlier phase preempts one in a
/// later phase, and each phase is served in order of entry, one job on each server.
class PhasePriorityStation final : public Station {
 public:
  struct Phase {
    double work = 0;
    bool last = true;
  };
  /// Asked as a job enters the phase `index`, with what is left of its size.
  using PhaseRule = std::function<Phase(std::size_t index, double work_left)>;

  PhasePriorityStation(int servers, std::size_t phases, PhaseRule rule);

  void admit(const Job& job) override;
  double work_to_departure() const override;
  void serve(double work) override;
  Job depart() override;
  double work_to_reorder() const override;
  void reorder() override;
  std::size_t jobs() const override { return jobs_; }
  int busy_servers() const override;

  std::size_t jobs_in_phase(std::size_t index) const { return queues_[index].size(); }

 private:
  struct Entry {
    Phase phase;  ///< Its work counts down.
    double later_work;
    Job job;
  };
  /// The running job whose phase ends first.
  struct Next {
    double work = never;
    bool leaves = false;
    std::size_t queue = 0;
    std::ptrdiff_t position = 0;
  };

  void enter(std::size_t index, const Job& job, double work_left);
  Entry take_next();

  std::size_t servers_;
  PhaseRule rule_;
  std::vector<std::deque<Entry>> queues_;
  std::size_t jobs_ = 0;
  Next next_;
};

}  // namespace qscale
