# shellcheck shell=bash
# What scenarios share. The first failing command ends a scenario, and the machine is then put back.
set -eEu -o pipefail
trap 'echo "failed at ${BASH_SOURCE[0]##*/}:$LINENO: $BASH_COMMAND" >&2' ERR
trap clean_up EXIT

readonly cpus=/sys/devices/system/cpu driver=/sys/module/testfreq/parameters

# A scenario file with more to undo defines its own `tear_down`.
tear_down() { :; }

clean_up() {
  local process cpu
  trap - ERR
  set +e
  for process in $(jobs -p); do kill -KILL "$process"; done 2>/dev/null
  wait 2>/dev/null
  tear_down
  for cpu in "$cpus"/cpu*/online; do echo 1 >"$cpu"; done
  [[ ! -d $driver ]] || rmmod testfreq
  rm -rf /run/qscale
}

# eventually COMMAND...: emulation is slow and uneven, so the deadline is generous.
eventually() {
  local deadline=$((SECONDS + 45))
  until "$@" 2>last-try.log; do
    ((SECONDS < deadline)) || { echo "never true: $*" >&2 && return 1; }
    sleep 0.2
  done
}

# holds FILE VALUE
holds() {
  local value
  read -r value <"$1" || return
  [[ $value == "$2" ]] || { echo "$1 holds $value, not $2" >&2 && return 1; }
}

# cpufreq_is CPU FILE VALUE
cpufreq_is() { holds "$cpus/cpu$1/cpufreq/$2" "$3"; }

# runs_at CPU KHZ: by the test driver's own account.
runs_at() { cpufreq_is "$1" scaling_cur_freq "$2"; }

# load_driver table|limits [PARAMETER...]
load_driver() {
  modprobe testfreq "table=$([[ $1 == table ]] && echo 1 || echo 0)" "${@:2}"
  settings >original-settings
}

settings() { grep . "$cpus"/cpufreq/policy*/scaling_{governor,min_freq,max_freq} 2>/dev/null || :; }

settings_are_original() { settings | diff original-settings - >&2; }

# start_daemon CONTROLLERS [DAEMON_LINES]: both are TOML. Sets $daemon, and logs to daemon.log.
start_daemon() {
  printf '[daemon]\ndry_run = false\ndbus = "off"\n%s\n%s\n' "${2:-}" "$1" >qscale.toml
  qscale run --config qscale.toml >daemon.log 2>&1 &
  daemon=$!
  eventually metric_is controller_info 'x == 1'
}

stop_daemon() { kill "$daemon" && wait "$daemon"; }

scrape() (
  exec 3<>/dev/tcp/127.0.0.1/19877 || exit
  printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3
  cat <&3
)

# metric PATTERN: the value of the first series that matches.
metric() { scrape | awk -v pattern="^qscale_$1" '$0 ~ pattern && !found++ { print $NF }'; }

# metric_is PATTERN CONDITION, where CONDITION is awk's, about x.
metric_is() {
  local value
  value=$(metric "$1")
  echo "$1 is '$value'" >&2
  [[ -n $value ]] && awk -v x="$value" "BEGIN { exit !($2) }"
}

# start_hog CPU: a job that never ends.
start_hog() {
  taskset -c "$1" sh -c 'while :; do :; done' &
  hogs+=($!)
}

stop_hogs() {
  kill "${hogs[@]}"
  wait "${hogs[@]}" || :
  hogs=()
}

logged() { grep -q "$1" daemon.log; }

logged_once() { [[ $(grep -c "$1" daemon.log) == 1 ]]; }
