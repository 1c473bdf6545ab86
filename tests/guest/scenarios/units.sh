# shellcheck shell=bash source-path=SCRIPTDIR disable=SC2154
# A pool of template units under the real systemd.

readonly template=/run/systemd/system/worker@.service
readonly pool='[[pool]]
target_wait = "1s"
period = "100ms"
setup_time = "100ms"
[pool.queue]
kind = "file"
path = "jobs"
max_age = "1h"
[pool.servers]
kind = "systemd"
poll_interval = "500ms"
units = ["worker@{1..3}.service"]'

workers_run() { [[ $(systemctl is-active worker@{1..3}.service | grep -cx active) == "$1" ]]; }

report_jobs() { echo "$1" >jobs.new && mv jobs.new jobs; }

scenario_template_units_follow_load_and_are_restored() {
  printf '[Service]\nExecStart=/bin/sleep 600\n' >$template
  systemctl start worker@1.service worker@2.service
  report_jobs 0
  start_daemon "${pool/\"jobs\"/\"$PWD/jobs\"}"
  eventually workers_run 1
  kill -KILL "$daemon"
  wait "$daemon" || :
  qscale restore
  eventually workers_run 2

  report_jobs 50
  start_daemon "${pool/\"jobs\"/\"$PWD/jobs\"}"
  eventually workers_run 3
  report_jobs 0
  eventually workers_run 1
  stop_daemon
  eventually systemctl is-active --quiet worker@2.service
  workers_run 2
}

tear_down() {
  systemctl stop worker@{1..3}.service
  rm -f $template
}
