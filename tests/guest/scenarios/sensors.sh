# shellcheck shell=bash disable=SC2154
# Each sensor against a known queue: three jobs on CPU 2, which the daemon shares, and none on CPU 3.

# counts_jobs SENSOR CONDITION
counts_jobs() {
  for _ in 1 2 3; do start_hog 2; done
  start_daemon '[[frequency]]
name = "loaded"
cpus = "2"
[[frequency]]
name = "idle"
cpus = "3"' "sensor = \"$1\""
  taskset --all-tasks --cpu-list --pid 2 "$daemon"
  # A whole window must pass with the daemon there.
  local ticks
  ticks=$(metric ticks_total)
  eventually metric_is ticks_total "x > $ticks + 200"
  eventually metric_is 'observed_jobs.*"loaded"' "$2"
  eventually metric_is 'observed_busy_ratio.*"loaded"' 'x > 0.97'
  eventually metric_is 'observed_busy_ratio.*"idle"' 'x < 0.2'
}

scenario_ebpf_counts_jobs() { counts_jobs ebpf 'x > 2.98 && x < 3.03'; }
scenario_schedstat_counts_jobs() { counts_jobs schedstat 'x > 2.8 && x < 3.2'; }
# The total is shared out by busy time, so other work takes some of it away.
scenario_total_counts_jobs() { counts_jobs total 'x > 2 && x < 3.5'; }
