#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "policies/pool/pool_snapshot.hpp"
#include "tests/unit/worlds/world.hpp"

namespace qscale::worlds {

/// A world's servers and jobs, tick by tick.
class Service {
 public:
  explicit Service(const World& world);

  bool has_ended() const { return now_ >= world_.duration - rounding; }
  void run_period();
  /// Takes back draining servers before it starts any, and cancels setups before it drains any.
  void resize(int size);
  /// All that the controller may know.
  PoolSnapshot snapshot();

  int waiting_jobs() const;
  /// By the scored jobs' own clocks; 1 just meets the goal. Unfinished jobs count with their time
  /// so far.
  double goal_ratio() const;
  /// The jobs that have ended already rule the goal out.
  bool has_missed_goal() const { return spent_ > scored_jobs_; }

 private:
  struct Visit {
    double arrival;
    double size;
    double left;
    double entered;        ///< When the source began to time it, or its client last tried.
    double began = never;  ///< To run.
  };
  struct Server {
    double ready = 0;
    double fails = never;
    bool is_draining = false;
    std::vector<Visit> jobs;
  };

  void add_server(double ready);
  void remove_servers();
  void serve();
  void admit();
  void offer(Visit job);
  Server* free_server();
  void finish(const Visit& job);
  /// The share of one job's allowance that it used, if it took this long.
  double cost_of(const Visit& job, double seconds) const;
  /// Its response or its wait, whichever the goal is about.
  double time_since(double start, const Visit& job) const;
  int running_jobs() const;
  bool hides_queue() const;
  PoolQueue read_source();

  const World& world_;
  Random failures_;
  double target_;
  std::optional<double> late_share_;
  bool judges_response_;
  std::size_t slots_;
  std::vector<double> speeds_;  ///< By the jobs that run on a server.

  long ticks_ = 0;
  double now_ = 0;
  std::size_t next_job_ = 0;
  std::vector<Server> servers_;
  std::deque<Visit> queue_;  ///< Or the clients that will try again.
  double scored_jobs_ = 0;
  double spent_ = 0;

  double arrivals_ = 0;
  double completions_ = 0;
  double refusals_ = 0;
  LatencyHistogram histogram_;
  double last_snapshot_ = 0;
  double refreshed_ = -never;
  double shown_waiting_ = 0;
  double shown_running_ = 0;
};

}  // namespace qscale::worlds
