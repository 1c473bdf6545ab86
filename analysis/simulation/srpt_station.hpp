#pragma once

#include <map>

#include "analysis/simulation/station.hpp"

namespace qscale {

/// Shortest remaining processing time: the jobs with the least work left run, one on each server.
class SrptStation final : public Station {
 public:
  explicit SrptStation(int servers) : servers_(servers) {}

  void admit(const Job& job) override;
  double work_to_departure() const override;
  void serve(double work) override { served_ += work; }
  Job depart() override;
  std::size_t jobs() const override { return running_.size() + waiting_.size(); }
  int busy_servers() const override { return static_cast<int>(running_.size()); }

 private:
  int servers_;
  double served_ = 0;
  std::multimap<double, Job> running_;  ///< By the value of served_ at which each leaves.
  std::multimap<double, Job> waiting_;  ///< By work left.
};

}  // namespace qscale
