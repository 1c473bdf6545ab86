groups:
  - name: qscale-recording
    rules:
      - record: controller:qscale_observed_jobs:mean15m
        expr: rate(qscale_observed_job_seconds_total[15m])
      - record: controller:qscale_predicted_jobs:mean15m
        expr: rate(qscale_predicted_job_seconds_total[15m])
      - record: controller:qscale_goal_ratio:mean15m
        expr: avg_over_time(qscale_goal_ratio[15m])
      - record: controller:qscale_modelled_saving_watts:mean15m
        expr: >
          avg_over_time(qscale_modelled_power_watts{scenario="full_capacity"}[15m])
          - ignoring (scenario)
          avg_over_time(qscale_modelled_power_watts{scenario="plan"}[15m])
