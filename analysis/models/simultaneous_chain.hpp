#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "analysis/models/simultaneous.hpp"
#include "analysis/numerics/qbd.hpp"

namespace qscale {

/// The simultaneous-service model as a quasi-birth-death process whose level is the number of jobs.
///
/// The paper's phase lists the needs of the m oldest jobs, which takes m^m states. Here it is only
/// the unordered mix of needs in service: all that is known of the first waiting job is that it
/// needs more than is free, and nothing is known of the others. Phase = mix * speeds + speed.
class SimultaneousChain {
 public:
  struct Mix {
    int jobs = 0;
    int busy_servers = 0;
    std::vector<int> jobs_by_need;  ///< One entry for each need that can occur.

    bool operator<(const Mix& other) const { return jobs_by_need < other.jobs_by_need; }
  };

  /// Takes a checked model, of any size. The other members need fits(most_simultaneous_phases).
  explicit SimultaneousChain(SimultaneousModel model);

  bool fits(std::size_t most_phases) const;
  /// From here on all levels have the same phases.
  int last_boundary_level() const { return model_.servers / needs_.front(); }
  std::vector<Mix> mixes_at(int level) const;
  QbdLevel rates_at(int level) const;

 private:
  using Outcomes = std::map<Mix, double>;

  void list_mixes();
  Mix changed(Mix mix, std::size_t kind, int count) const;
  int free_servers(const Mix& mix) const { return model_.servers - mix.busy_servers; }
  double need_above(int servers) const { return need_above_[static_cast<std::size_t>(servers)]; }
  Outcomes start_waiting_jobs(const Mix& mix, int waiting, int first_needs_above) const;
  Outcomes after_arrival(const Mix& mix, int level) const;
  Outcomes after_departure(const Mix& mix, int level) const;

  SimultaneousModel model_;
  std::vector<int> needs_;  ///< Those that can occur, smallest first.
  Vector need_above_;       ///< Entry k is P(need > k).
  std::vector<Mix> mixes_;  ///< Empty if there are too many.
};

}  // namespace qscale
