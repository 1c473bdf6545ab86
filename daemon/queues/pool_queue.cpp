#include "daemon/queues/pool_queue.hpp"

#include <utility>

namespace qscale {
namespace {

JobsCounted counted_by(const JobGauges& gauges) {
  if (gauges.all()) return JobsCounted::all;
  if (gauges.waiting) return JobsCounted::waiting;
  return gauges.running ? JobsCounted::running : JobsCounted::none;
}

}  // namespace

PoolQueue pool_queue_of(const QueueReading& reading, MendedTotals& totals, Seconds time) {
  const JobGauges& gauges = reading.gauges;
  JobTotals mended = totals.add(reading, time);
  return {.jobs = gauges.jobs.value_or(gauges.waiting.value_or(0) + gauges.running.value_or(0)),
          .arrivals = mended.arrivals,
          .completions = mended.completions,
          .waiting_jobs = gauges.waiting,
          .counted = counted_by(gauges),
          .refusals = mended.refusals,
          .latency = std::move(mended.latency)};
}

}  // namespace qscale
