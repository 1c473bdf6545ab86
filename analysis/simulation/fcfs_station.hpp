#pragma once

#include <deque>
#include <queue>

#include "analysis/simulation/station.hpp"

namespace qscale {

/// First come, first served, strictly: a job that lacks servers holds up all those behind it.
/// One that asks for more servers than there are is refused with an InputError.
class FcfsStation final : public Station {
 public:
  explicit FcfsStation(int servers) : servers_(servers) {}

  void admit(const Job& job) override;
  double work_to_departure() const override;
  void serve(double work) override { served_ += work; }
  Job depart() override;
  std::size_t jobs() const override { return waiting_.size() + running_.size(); }
  int busy_servers() const override { return busy_; }
  std::size_t waiting_jobs() const override { return waiting_.size(); }

 private:
  struct Running {
    double done_at;  ///< The value of served_ at which it leaves.
    Job job;
    bool operator<(const Running& other) const { return done_at > other.done_at; }
  };

  void start_those_that_fit();

  int servers_;
  int busy_ = 0;
  double served_ = 0;
  std::deque<Job> waiting_;
  std::priority_queue<Running> running_;
};

}  // namespace qscale
