# Works as it is. To add qscale to an existing Prometheus, copy the rule files and the job.
global:
  scrape_interval: 15s
  evaluation_interval: 30s

rule_files:
  - recording-rules.yml
  - alerts.yml

scrape_configs:
  - job_name: qscale
    static_configs:
      - targets: ["127.0.0.1:19877"]
