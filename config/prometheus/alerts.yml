# These need recording-rules.yml.
groups:
  - name: qscale-alerts
    rules:
      - alert: QscaleGoalMissed
        expr: >
          controller:qscale_goal_ratio:mean15m > 1.1
          and ignoring (mode) qscale_mode{mode="active"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.controller }} on {{ $labels.instance }} misses its latency goal"
          action: Run `qscale status`. Raise the pool's min or max, tighten the goal, or run `qscale pause`.

      # The short window ends the alert soon after the trouble.
      - alert: QscaleLateBudgetBurning
        expr: >
          rate(qscale_late_jobs_total[1h]) / rate(qscale_judged_jobs_total[1h]) > 3 * qscale_allowed_late_ratio
          and rate(qscale_late_jobs_total[5m]) / rate(qscale_judged_jobs_total[5m]) > 3 * qscale_allowed_late_ratio
          and ignoring (mode) qscale_mode{mode="active"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Pool {{ $labels.controller }} on {{ $labels.instance }} has far too many late jobs"
          action: Run `qscale status`, which says what limits the size. Check whether the jobs have become slower.

      - alert: QscaleGoalUnreachable
        expr: avg_over_time(qscale_goal_unreachable[15m]) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Pool {{ $labels.controller }} on {{ $labels.instance }} cannot meet its goal: {{ $labels.cause }}"
          action: Run `qscale status`. Raise max, or relax the goal if the jobs themselves take too long.

      - alert: QscaleSlotsContradicted
        expr: qscale_likely_slots
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The servers of {{ $labels.controller }} on {{ $labels.instance }} seem to run {{ $value }} jobs at once"
          action: Set the pool's slots to that, or to what the servers are configured for.

      # Tiny queues are left out, since a large share of nothing is no drift. Bursty pools need a
      # large correction and are healthy, so it counts only beside a missed goal.
      - alert: QscaleModelDrift
        expr: >
          controller:qscale_observed_jobs:mean15m > 2 * controller:qscale_predicted_jobs:mean15m + 0.5
          or controller:qscale_predicted_jobs:mean15m > 2 * controller:qscale_observed_jobs:mean15m + 0.5
          or (qscale_model_correction_ratio > 3 and controller:qscale_goal_ratio:mean15m > 1.1)
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "The model of {{ $labels.controller }} on {{ $labels.instance }} does not fit its load"
          action: Distrust its predictions and savings. Record the load, and try another model or split pinned CPUs off.

      - alert: QscaleFailsafe
        expr: qscale_failsafe == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.controller }} on {{ $labels.instance }} is in failsafe: {{ $labels.reason }}"
          action: Read the cause in `journalctl -u qscale` and mend it. Control then returns by itself.

      - alert: QscaleSensorStale
        expr: qscale_reading_age_seconds > 120
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.controller }} on {{ $labels.instance }} cannot read its queue"
          action: Run the queue's query or command by hand. For run queues, run `qscale doctor`.

      - alert: QscaleActuatorFailing
        expr: increase(qscale_errors_total{part="actuator"}[10m]) > 2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.controller }} on {{ $labels.instance }} cannot apply its decisions"
          action: Read the error in `journalctl -u qscale`, and run `qscale doctor`.

      # Starts and stops beyond the net change, in units of the pool's size. Frequencies and cores
      # are meant to switch often.
      - alert: QscalePoolFlapping
        expr: >
          (increase(qscale_switches_total[30m]) - abs(delta(qscale_observed_servers[30m])))
          > 10 * (avg_over_time(qscale_observed_servers[30m]) + 1)
          unless on (instance, controller) qscale_controller_info{sensor="cores"}
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Pool {{ $labels.controller }} on {{ $labels.instance }} keeps starting and stopping servers"
          action: Look for failing servers or another autoscaler. Otherwise raise min or relax target_wait.

      - alert: QscalePoolAtMaximum
        expr: qscale_desired_servers >= qscale_max_servers and qscale_max_servers > qscale_min_servers
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Pool {{ $labels.controller }} on {{ $labels.instance }} has no room to grow"
          action: Add servers and raise max, or relax target_wait.

      - alert: QscalePoolStalled
        expr: qscale_stalled == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "More servers finish nothing more in pool {{ $labels.controller }} on {{ $labels.instance }}: {{ $labels.cause }}"
          action: Run `qscale status`. Look for jobs that no worker can take, or a stalled service behind the pool.

      - alert: QscaleReloadFailed
        expr: qscale_last_reload_failed == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "qscale on {{ $labels.instance }} runs an old configuration"
          action: Run `qscale reload` to see the cause, and mend the file before the next restart.

      - alert: QscaleDown
        expr: up{job="qscale"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "qscale on {{ $labels.instance }} does not answer"
          action: Run `systemctl status qscale`. Pools keep their present size until it is back.
