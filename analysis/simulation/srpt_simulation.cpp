#include <algorithm>
#include <queue>

#include "analysis/numerics/checks.hpp"
#include "analysis/simulation/discrete_distribution.hpp"
#include "analysis/simulation/level_estimates.hpp"
#include "analysis/simulation/simulator.hpp"

namespace qscale {
namespace {

/// The scheduler knows how many tasks a job has left, but not how long they will take.
///
/// Tasks are not events. The running job draws its whole work at once; given that, its tasks end at
/// independent uniform points within it, which are looked at only when a job arrives.
class TaskSrptSystem final : public SimulatedSystem {
 public:
  TaskSrptSystem(const Vector& size_probabilities, const Vector& speeds, SimulatedCost cost)
      : sizes_(size_probabilities), speeds_(speeds), cost_(cost) {}

  void arrive(Totals& totals, Random& random) override {
    const int size = static_cast<int>(sizes_.draw(random)) + 1;
    // Only when it is alone does the largest job run.
    if (size > (waiting_.empty() ? running_tasks_ : largest_waiting_))
      totals[new_largest_count] += 1;
    if (running_tasks_ > 0 && size > running_tasks_) {
      wait(size);
      return;
    }
    if (running_tasks_ > 0) wait(running_tasks_);
    begin(size, random);
  }

  double run(double limit, Totals& totals, Random& random) override {
    if (running_tasks_ == 0) {
      totals[idle_time] += limit;
      totals[level_times] += limit;
      return limit;
    }
    const std::size_t level = std::min(jobs(), speeds_.size()) - 1;
    const bool departs = work_left_ < speeds_[level] * limit;
    const double elapsed = departs ? work_left_ / speeds_[level] : limit;
    const int before = running_tasks_;
    running_tasks_ = departs ? 1 : tasks_left_after(speeds_[level] * limit, random);
    work_left_ -= speeds_[level] * elapsed;
    totals[task_time] += (waiting_tasks_ + (before + running_tasks_) / 2.0) * elapsed;
    totals[job_time] += static_cast<double>(jobs()) * elapsed;
    totals[level_times + level] += elapsed;
    if (departs) resume_shortest(random);
    return elapsed;
  }

  std::size_t jobs() const override { return waiting_.size() + (running_tasks_ > 0 ? 1 : 0); }
  std::size_t total_count() const override { return level_times + speeds_.size(); }

  std::vector<Estimate> summarise(const Totals& totals) const override {
    const Totals means = totals / totals[run_time];
    std::vector<Estimate> estimates = {
        {"mean_tasks", means[task_time]},
        {"mean_jobs", means[job_time]},
        {"mean_response_time", means[job_time] / means[arrival_count]},
        {"mean_largest_job_residence", (1 - means[idle_time]) / means[new_largest_count]},
        {"idle_probability", means[idle_time]}};
    append_level_estimates(estimates, means[std::slice(level_times, speeds_.size(), 1)], speeds_,
                           means[task_time], cost_);
    return estimates;
  }

 private:
  enum : std::size_t {
    task_time = common_totals,
    job_time,
    idle_time,
    new_largest_count,
    level_times
  };

  void begin(int tasks, Random& random) {
    running_tasks_ = tasks;
    work_left_ = draw_erlang(tasks, random);
  }

  void wait(int tasks) {
    largest_waiting_ = waiting_.empty() ? tasks : std::max(largest_waiting_, tasks);
    waiting_.push(tasks);
    waiting_tasks_ += tasks;
  }

  void resume_shortest(Random& random) {
    running_tasks_ = 0;
    if (waiting_.empty()) return;
    begin(waiting_.top(), random);
    waiting_.pop();
    waiting_tasks_ -= running_tasks_;
  }

  int tasks_left_after(double work, Random& random) const {
    int left = 1;
    for (int task = 1; task < running_tasks_; ++task) {
      left += static_cast<int>(random.uniform() * work_left_ > work);
    }
    return left;
  }

  DiscreteDistribution sizes_;
  const Vector& speeds_;
  SimulatedCost cost_;
  int running_tasks_ = 0;
  double work_left_ = 0;
  std::priority_queue<int, std::vector<int>, std::greater<>> waiting_;
  int largest_waiting_ = 0;
  double waiting_tasks_ = 0;
};

}  // namespace

SimulationResult simulate_srpt(const SrptQueue& queue, SimulatedCost cost,
                               const SimulationOptions& options) {
  const auto& [arrival_rate, speeds, size_probabilities] = queue;
  require_positive(arrival_rate, "arrival_rate");
  require_length(size_probabilities.size(), 1, 10'000, "size_probabilities");
  const Vector sizes = require_probabilities(size_probabilities, "size_probabilities");
  require_length(speeds.size(), 1, 1000, "speeds");
  require_speeds(speeds);
  require_stable(arrival_rate, speeds.back() / mean_count(sizes));
  TaskSrptSystem system(sizes, speeds, cost);
  return simulate(system, arrival_rate, options);
}

}  // namespace qscale
