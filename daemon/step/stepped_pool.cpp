#include "daemon/step/stepped_pool.hpp"

#include <algorithm>

#include "daemon/queues/pool_queue.hpp"
#include "daemon/queues/queue_text.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

double balancer_jobs_in(const std::string& text) {
  const double jobs = to_number(text).value_or(-1);
  if (jobs >= 0 && jobs <= most_believable_jobs) return jobs;
  throw EnvironmentError("balancer_waiting_jobs is not a number from 0 to a billion");
}

}  // namespace

SteppedPool::SteppedPool(const PoolConfig& config)
    : controller_(config.settings),
      calendar_(config),
      max_(config.settings.max),
      lead_time_(config.settings.setup_time) {}

PoolDecision SteppedPool::decide(const StepBlock& block) {
  PoolSnapshot snapshot{.time = block.time,
                        .servers = block.servers,
                        .finished_setup = block.finished_setup,
                        .spent_servers = block.spent_servers};
  snapshot.servers.off = std::max(max_ - block.servers.powered(), 0);
  try {
    add_reading(block, snapshot);
  } catch (const EnvironmentError& error) {
    if (logged_causes_.insert(error.what()).second)
      log_warning("line {}: this block's reading is missing: {}", block.first_line, error.what());
  }
  calendar_.date(snapshot, block.time, lead_time_);
  PoolDecision decision = controller_.decide(snapshot);
  lead_time_ = decision.lead_time;
  return decision;
}

void SteppedPool::add_reading(const StepBlock& block, PoolSnapshot& snapshot) {
  if (block.reading.empty()) throw EnvironmentError("it has no line such as 'jobs 3'");
  const QueueReading reading = parse_queue_text(block.reading);
  reading.check(Seconds(0));  // It is as old as the block's own time.
  if (block.balancer_waiting) snapshot.balancer_waiting = balancer_jobs_in(*block.balancer_waiting);
  snapshot.queue = pool_queue_of(reading, totals_, block.time);
}

}  // namespace qscale
