#pragma once

#include <cstddef>
#include <limits>

namespace qscale {

inline constexpr double never = std::numeric_limits<double>::infinity();

struct Job {
  double arrival = 0;
  double size = 0;  ///< The time that it takes alone at speed 1.
  int servers = 1;  ///< How many it holds at once.
};

/// Servers at one common speed under one scheduling discipline. A station keeps no clock: it counts
/// in work, which is elapsed time multiplied by the speed, so the speed may change at any moment.
class Station {
 public:
  virtual ~Station() = default;

  virtual void admit(const Job& job) = 0;
  /// Work until the next departure if nothing arrives; infinite when no job can finish.
  virtual double work_to_departure() const = 0;
  /// Runs the servers for at most work_to_departure().
  virtual void serve(double work) = 0;
  /// Removes the job that work_to_departure() spoke of, once that work has been served.
  virtual Job depart() = 0;

  /// Some disciplines change whom they serve although no job comes or goes. A caller then serves no
  /// more than this, calls reorder() and asks anew for the next departure.
  virtual double work_to_reorder() const { return never; }
  virtual void reorder() {}

  /// Waiting or in service.
  virtual std::size_t jobs() const = 0;
  virtual int busy_servers() const = 0;
  virtual std::size_t waiting_jobs() const {
    return jobs() - static_cast<std::size_t>(busy_servers());
  }
};

}  // namespace qscale
