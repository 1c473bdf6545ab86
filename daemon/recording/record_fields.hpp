#pragma once

#include <concepts>
#include <type_traits>

#include "analysis/support/input_error.hpp"
#include "daemon/recording/records.hpp"

namespace qscale {

// The fields of each stored type, in their order in the file, for both writing and reading. The
// structured bindings stop the build when a type gains a field that is not recorded. What
// a later version added is read only from files of that version.

template <typename Value, typename Type>
concept Is = std::same_as<std::remove_const_t<Value>, Type>;

void fields(auto& archive, Is<RecordingStart> auto& value) {
  archive(value.program_version, value.unix_seconds);
}

void fields(auto& archive, Is<RecordingEnd> auto& value) { archive(value.reason); }

void fields(auto& archive, Is<ConfigNode> auto& value) {
  archive(value.kind, value.key, value.text, value.number, value.children);
}

void fields(auto& archive, Is<Level> auto& value) {
  auto& [frequency, speed, busy_watts] = value;
  archive(frequency.count, speed, busy_watts);
}

void fields(auto& archive, Is<FrequencySettings> auto& value) {
  auto& [domain_of, cpus, levels, idle_watts, made_from_keys, goal, period, timeout, reported,
         floor] = value;
  auto& [max_slowdown, holding_cost, energy_cost] = goal;
  archive(domain_of, cpus, levels, idle_watts, max_slowdown, holding_cost, energy_cost, period,
          timeout, reported);
  auto& [base_watts, awake_watts] = floor;
  if (archive.version() >= 2) archive(base_watts, awake_watts);
}

void fields(auto& archive, Is<FrequencyStart> auto& value) {
  archive(value.name, value.inherits, value.settings, value.model_keys, value.power_alpha);
}

void fields(auto& archive, Is<CpuQueue> auto& value) {
  auto& [online_cpus, jobs, job_seconds, busy_seconds] = value;
  archive(online_cpus, jobs, job_seconds, busy_seconds);
}

void fields(auto& archive, Is<FrequencyTick> auto& value) {
  auto& [time, cpus, speeds, steering, delivered, reported, parked, parking, quota_use] =
      value.scalars;
  auto& [slowdown, max_slowdown] = parking;
  archive(value.adopted_window, time, steering, delivered.lowest, delivered.highest, reported,
          slowdown, max_slowdown, value.reason, value.levels, value.speeds, value.cpus,
          value.parked);
  if (archive.version() >= 2) archive(quota_use);
}

/// By name.
void fields(auto& archive, Is<PoolPolicy> auto& value) {
  std::string name(policy_name(value));
  archive(name);
  if constexpr (!std::is_const_v<std::remove_reference_t<decltype(value)>>) {
    const auto policy = pool_policy_named(name);
    if (!policy) throw InputError("a pool's policy is unknown");
    value = *policy;
  }
}

void fields(auto& archive, Is<MemoryPart> auto& value) { archive(value.name, value.numbers); }

void fields(auto& archive, Is<PoolMemory> auto& value) { archive(value.parts); }

void fields(auto& archive, Is<PoolSettings> auto& value) {
  auto& [policy, min, max, failsafe, timeout, period, setup_time, goal, power, phases, slots,
         longest_job] = value;
  auto& [target_wait, holding_cost, energy_cost, target_response, percentile] = goal;
  auto& [busy_watts, idle_watts, off_watts] = power;
  auto& [foreground_time, background_time, background_probability] = phases;
  fields(archive, policy);
  archive(min, max, failsafe, timeout, period, setup_time, target_wait, holding_cost, energy_cost,
          busy_watts, idle_watts, off_watts, foreground_time, background_time,
          background_probability);
  if (archive.version() >= 2) archive(slots, target_response, percentile);
  if (archive.version() >= 3) archive(longest_job);
}

void fields(auto& archive, Is<PoolStart> auto& value) {
  archive(value.name, value.inherits, value.settings);
  if (archive.version() >= 2) archive(value.memory);
}

void fields(auto& archive, Is<LatencyBucket> auto& value) { archive(value.seconds, value.jobs); }

void fields(auto& archive, Is<LatencyHistogram> auto& value) {
  auto& [includes_service, jobs, seconds, buckets] = value;
  archive(includes_service, jobs, seconds, buckets);
}

void fields(auto& archive, Is<ServerJobs> auto& value) {
  auto& [total, most] = value;
  archive(total, most);
}

void fields(auto& archive, Is<PoolQueue> auto& value) {
  auto& [jobs, arrivals, completions, busy_servers, needed_servers, widest_job, waiting, counted,
         refusals, latency, age] = value;
  archive(jobs, arrivals, completions, busy_servers, needed_servers, widest_job, waiting);
  if (archive.version() >= 2) archive(counted, refusals, latency, age);
}

void fields(auto& archive, Is<Measures> auto& value) {
  auto& [jobs, busy_ratio, wait_seconds, response_seconds, power_watts, late_ratio] = value;
  archive(jobs, busy_ratio, wait_seconds, response_seconds, power_watts);
  if (archive.version() >= 2) archive(late_ratio);
}

void fields(auto& archive, Is<ScoredWindow> auto& value) {
  archive(value.duration, value.predicted, value.observed);
}

void fields(auto& archive, Is<PoolPlan> auto& value) {
  auto& [servers, only_words, load, goal_ratio, modelled_watts, ended_window] = value;
  archive(servers, load, goal_ratio, modelled_watts, ended_window);
}

void fields(auto& archive, Is<PoolTick> auto& value) {
  auto& [time, queue, servers, finished_setup, steering, plan, server_jobs, local_time,
         scheduled_min, spent_servers, balancer_waiting] = value.snapshot;
  auto& [off, setup, on, draining, failed] = servers;
  archive(time, steering, off, setup, on, draining, failed, value.servers, value.failsafe, queue,
          finished_setup, plan);
  if (archive.version() >= 2) archive(server_jobs, local_time, scheduled_min);
  if (archive.version() >= 3) archive(spent_servers, balancer_waiting);
}

}  // namespace qscale
