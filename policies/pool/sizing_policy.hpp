#pragma once

#include <memory>
#include <string_view>

#include "policies/pool/estimates/lateness.hpp"
#include "policies/pool/estimates/load_forecast.hpp"
#include "policies/pool/pool_decision.hpp"
#include "policies/pool/pool_settings.hpp"
#include "policies/pool/pool_snapshot.hpp"
#include "policies/pool/readings/job_size_meter.hpp"

namespace qscale {

class MemoryArchive;

/// The readings and estimates that a policy decides from.
struct PoolView {
  const PoolSettings& settings;
  const PoolSnapshot& snapshot;
  const PoolQueue& queue;
  const PoolInterval& interval;
  const PoolTiming& timing;
  const ServerCurve& curve;
  const CapacityMeter& capacity;
  const LoadForecast& forecast;
  const Lateness& lateness;
  const JobSizeMeter& job_sizes;
  double width;       ///< Slots per job.
  bool is_young;      ///< No whole window has been seen yet.
  double ended_step;  ///< Its length in seconds, if a step ends with this reading; else 0.
};

struct Sizing {
  double servers = 0;
  std::string_view reason;
  std::optional<SizeTerms> terms;
};

/// The means that a policy's own model gives in the long run.
struct SteadyState {
  double waiting_jobs = 0;
  double serving_servers = 0;  ///< Busy or idle.
  double powered_servers = 0;  ///< Serving or in setup.
};

/// Chooses a size. The controller applies the limits and the safety rules to it.
class SizingPolicy {
 public:
  virtual ~SizingPolicy() = default;

  virtual Sizing size(const PoolView& view) = 0;
  /// For a policy that switches too often for the present size to say much about the next window.
  virtual std::optional<SteadyState> steady_state(const PoolView& /*view*/) { return std::nullopt; }
  /// Whether it may leave waiting jobs without servers, and then sees to them itself.
  virtual bool lets_jobs_gather() const { return false; }
  virtual void copy_memory(MemoryArchive& /*archive*/) {}
};

std::unique_ptr<SizingPolicy> make_reserve_policy();
std::unique_ptr<SizingPolicy> make_simultaneous_policy();
std::unique_ptr<SizingPolicy> make_on_off_policy();
std::unique_ptr<SizingPolicy> make_threshold_policy();

}  // namespace qscale
