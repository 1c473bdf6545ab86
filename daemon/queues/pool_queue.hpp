#pragma once

#include "daemon/queues/mended_totals.hpp"
#include "policies/pool/pool_snapshot.hpp"

namespace qscale {

/// A reading as a pool's controller takes it. `totals` mends the counters, so every reading of one
/// source must pass through the same one, in order of `time`.
PoolQueue pool_queue_of(const QueueReading& reading, MendedTotals& totals, Seconds time);

}  // namespace qscale
