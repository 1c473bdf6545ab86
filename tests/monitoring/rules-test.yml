# Each alert fires for the series "bad", or the host "h", and stays quiet for the others.
rule_files:
  - ../../config/prometheus/recording-rules.yml
  - ../../config/prometheus/alerts.yml
evaluation_interval: 1m
group_eval_order: [qscale-recording, qscale-alerts]

tests:
  - interval: 1m
    input_series:
      - {series: 'qscale_goal_ratio{instance="h", controller="bad"}', values: '1.3x120'}
      - {series: 'qscale_goal_ratio{instance="h", controller="met"}', values: '1.05x120'}
      - {series: 'qscale_goal_ratio{instance="h", controller="dry"}', values: '1.3x120'}
      - {series: 'qscale_mode{instance="h", controller="bad", mode="active"}', values: '1x120'}
      - {series: 'qscale_mode{instance="h", controller="met", mode="active"}', values: '1x120'}
      - {series: 'qscale_mode{instance="h", controller="dry", mode="active"}', values: '0x120'}
    alert_rule_test:
      - alertname: QscaleGoalMissed
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad}
            exp_annotations:
              summary: "bad on h misses its latency goal"
              action: Run `qscale status`. Raise the pool's min or max, tighten the goal, or run `qscale pause`.

  - interval: 1m
    input_series:
      - {series: 'qscale_observed_job_seconds_total{instance="h", controller="bad"}', values: '0+600x120'}
      - {series: 'qscale_predicted_job_seconds_total{instance="h", controller="bad"}', values: '0+120x120'}
      - {series: 'qscale_observed_job_seconds_total{instance="h", controller="fits"}', values: '0+600x120'}
      - {series: 'qscale_predicted_job_seconds_total{instance="h", controller="fits"}', values: '0+500x120'}
      - {series: 'qscale_observed_job_seconds_total{instance="h", controller="idle"}', values: '0+12x120'}
      - {series: 'qscale_predicted_job_seconds_total{instance="h", controller="idle"}', values: '0+1x120'}
    alert_rule_test:
      - alertname: QscaleModelDrift
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: info, instance: h, controller: bad}
            exp_annotations:
              summary: "The model of bad on h does not fit its load"
              action: Distrust its predictions and savings. Record the load, and try another model or split pinned CPUs off.

  - interval: 1m
    input_series:
      - {series: 'qscale_failsafe{instance="h", controller="bad", reason="no_reading"}', values: '1x120'}
      - {series: 'qscale_failsafe{instance="h", controller="brief", reason="no_reading"}', values: '0x118 1 1'}
    alert_rule_test:
      - alertname: QscaleFailsafe
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad, reason: no_reading}
            exp_annotations:
              summary: "bad on h is in failsafe: no_reading"
              action: Read the cause in `journalctl -u qscale` and mend it. Control then returns by itself.

  - interval: 1m
    input_series:
      - {series: 'qscale_reading_age_seconds{instance="h", controller="bad"}', values: '0+60x120'}
      - {series: 'qscale_reading_age_seconds{instance="h", controller="fresh"}', values: '1x120'}
    alert_rule_test:
      - alertname: QscaleSensorStale
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad}
            exp_annotations:
              summary: "bad on h cannot read its queue"
              action: Run the queue's query or command by hand. For run queues, run `qscale doctor`.

  - interval: 1m
    input_series:
      - {series: 'qscale_errors_total{instance="h", controller="bad", part="actuator"}', values: '0+30x120'}
      - {series: 'qscale_errors_total{instance="h", controller="once", part="actuator"}', values: '0x104 1x15'}
    alert_rule_test:
      - alertname: QscaleActuatorFailing
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad, part: actuator}
            exp_annotations:
              summary: "bad on h cannot apply its decisions"
              action: Read the error in `journalctl -u qscale`, and run `qscale doctor`.

  - interval: 1m
    input_series:
      - {series: 'qscale_switches_total{instance="h", controller="bad"}', values: '0+4x120'}
      - {series: 'qscale_observed_servers{instance="h", controller="bad"}', values: '5x120'}
      - {series: 'qscale_switches_total{instance="h", controller="growing"}', values: '0+4x120'}
      - {series: 'qscale_observed_servers{instance="h", controller="growing"}', values: '5+4x120'}
      - {series: 'qscale_switches_total{instance="h", controller="cores"}', values: '0+4x120'}
      - {series: 'qscale_observed_servers{instance="h", controller="cores"}', values: '5x120'}
      - {series: 'qscale_switches_total{instance="h", controller="calm"}', values: '0+1x120'}
      - {series: 'qscale_observed_servers{instance="h", controller="calm"}', values: '5x120'}
      - {series: 'qscale_controller_info{instance="h", controller="cores", sensor="cores"}', values: '1x120'}
    alert_rule_test:
      - alertname: QscalePoolFlapping
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad}
            exp_annotations:
              summary: "Pool bad on h keeps starting and stopping servers"
              action: Look for failing servers or another autoscaler. Otherwise raise min or relax target_wait.

  - interval: 1m
    input_series:
      - {series: 'qscale_desired_servers{instance="h", controller="bad"}', values: '8x120'}
      - {series: 'qscale_max_servers{instance="h", controller="bad"}', values: '8x120'}
      - {series: 'qscale_min_servers{instance="h", controller="bad"}', values: '1x120'}
      - {series: 'qscale_desired_servers{instance="h", controller="roomy"}', values: '7x120'}
      - {series: 'qscale_max_servers{instance="h", controller="roomy"}', values: '8x120'}
      - {series: 'qscale_min_servers{instance="h", controller="roomy"}', values: '1x120'}
      - {series: 'qscale_desired_servers{instance="h", controller="fixed"}', values: '8x120'}
      - {series: 'qscale_max_servers{instance="h", controller="fixed"}', values: '8x120'}
      - {series: 'qscale_min_servers{instance="h", controller="fixed"}', values: '8x120'}
    alert_rule_test:
      - alertname: QscalePoolAtMaximum
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad}
            exp_annotations:
              summary: "Pool bad on h has no room to grow"
              action: Add servers and raise max, or relax target_wait.

  - interval: 1m
    input_series:
      - {series: 'qscale_last_reload_failed{instance="h"}', values: '1x120'}
      - {series: 'qscale_last_reload_failed{instance="fine"}', values: '0x120'}
    alert_rule_test:
      - alertname: QscaleReloadFailed
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h}
            exp_annotations:
              summary: "qscale on h runs an old configuration"
              action: Run `qscale reload` to see the cause, and mend the file before the next restart.

  - interval: 1m
    input_series:
      - {series: 'up{job="qscale", instance="h"}', values: '0x120'}
      - {series: 'up{job="qscale", instance="fine"}', values: '1x120'}
    alert_rule_test:
      - alertname: QscaleDown
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, job: qscale}
            exp_annotations:
              summary: "qscale on h does not answer"
              action: Run `systemctl status qscale`. Pools keep their present size until it is back.

  - interval: 1m
    input_series:
      - {series: 'qscale_modelled_power_watts{scenario="plan"}', values: '70x20'}
      - {series: 'qscale_modelled_power_watts{scenario="full_capacity"}', values: '100x20'}
    promql_expr_test:
      - expr: controller:qscale_modelled_saving_watts:mean15m
        eval_time: 20m
        exp_samples: [{labels: 'controller:qscale_modelled_saving_watts:mean15m', value: 30}]

  - interval: 1m
    input_series:
      - {series: 'qscale_stalled{instance="h", controller="bad", cause="jobs_untaken"}', values: '1x120'}
      - {series: 'qscale_stalled{instance="h", controller="brief", cause="jobs_untaken"}', values: '0x118 1 1'}
    alert_rule_test:
      - alertname: QscalePoolStalled
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad, cause: jobs_untaken}
            exp_annotations:
              summary: "More servers finish nothing more in pool bad on h: jobs_untaken"
              action: Run `qscale status`. Look for jobs that no worker can take, or a stalled service behind the pool.

  - interval: 1m
    input_series:
      - {series: 'qscale_late_jobs_total{instance="h", controller="bad"}', values: '0+5x120'}
      - {series: 'qscale_late_jobs_total{instance="h", controller="met"}', values: '0+1x120'}
      - {series: 'qscale_late_jobs_total{instance="h", controller="over"}', values: '0+9x100 900x20'}
      - {series: 'qscale_judged_jobs_total{instance="h", controller="bad"}', values: '0+100x120'}
      - {series: 'qscale_judged_jobs_total{instance="h", controller="met"}', values: '0+100x120'}
      - {series: 'qscale_judged_jobs_total{instance="h", controller="over"}', values: '0+100x120'}
      - {series: 'qscale_allowed_late_ratio{instance="h", controller="bad"}', values: '0.01x120'}
      - {series: 'qscale_allowed_late_ratio{instance="h", controller="met"}', values: '0.01x120'}
      - {series: 'qscale_allowed_late_ratio{instance="h", controller="over"}', values: '0.01x120'}
      - {series: 'qscale_mode{instance="h", controller="bad", mode="active"}', values: '1x120'}
      - {series: 'qscale_mode{instance="h", controller="met", mode="active"}', values: '1x120'}
      - {series: 'qscale_mode{instance="h", controller="over", mode="active"}', values: '1x120'}
    alert_rule_test:
      - alertname: QscaleLateBudgetBurning
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad}
            exp_annotations:
              summary: "Pool bad on h has far too many late jobs"
              action: Run `qscale status`, which says what limits the size. Check whether the jobs have become slower.

  - interval: 1m
    input_series:
      - {series: 'qscale_goal_unreachable{instance="h", controller="bad", cause="max"}', values: '1x120'}
      - {series: 'qscale_goal_unreachable{instance="h", controller="brief", cause="max"}', values: '0x115 1x5'}
      - {series: 'qscale_likely_slots{instance="h", controller="bad"}', values: '4x120'}
      - {series: 'qscale_model_correction_ratio{instance="h", controller="bad"}', values: '3.4x120'}
      - {series: 'qscale_model_correction_ratio{instance="h", controller="fits"}', values: '1.2x120'}
      - {series: 'qscale_model_correction_ratio{instance="h", controller="bursty"}', values: '9x120'}
      - {series: 'qscale_goal_ratio{instance="h", controller="bad"}', values: '1.5x120'}
      - {series: 'qscale_goal_ratio{instance="h", controller="fits"}', values: '1.5x120'}
      - {series: 'qscale_goal_ratio{instance="h", controller="bursty"}', values: '0.9x120'}
    alert_rule_test:
      - alertname: QscaleGoalUnreachable
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad, cause: max}
            exp_annotations:
              summary: "Pool bad on h cannot meet its goal: max"
              action: Run `qscale status`. Raise max, or relax the goal if the jobs themselves take too long.
      - alertname: QscaleSlotsContradicted
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, instance: h, controller: bad}
            exp_annotations:
              summary: "The servers of bad on h seem to run 4 jobs at once"
              action: Set the pool's slots to that, or to what the servers are configured for.
      - alertname: QscaleModelDrift
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: info, instance: h, controller: bad}
            exp_annotations:
              summary: "The model of bad on h does not fit its load"
              action: Distrust its predictions and savings. Record the load, and try another model or split pinned CPUs off.
