#pragma once

#include <map>
#include <vector>

#include "analysis/simulation/station.hpp"

namespace qscale {

/// Least attained service: the jobs that have been served least share the one server.
class LeastAttainedStation final : public Station {
 public:
  void admit(const Job& job) override;
  double work_to_departure() const override;
  void serve(double work) override;
  Job depart() override;
  double work_to_reorder() const override;
  void reorder() override;
  std::size_t jobs() const override { return jobs_; }
  int busy_servers() const override { return jobs_ > 0 ? 1 : 0; }

 private:
  /// Jobs that have had the same service.
  struct Cohort {
    double attained = 0;
    std::multimap<double, Job> by_size;
  };

  double work_to_attain(double service) const;

  std::vector<Cohort> cohorts_;  ///< The last has had the least, and runs.
  std::size_t jobs_ = 0;
};

}  // namespace qscale
