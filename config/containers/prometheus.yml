# Prometheus inside compose.yaml.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - ../prometheus/lemonwatch.rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: lemonwatch
    static_configs:
      - targets: ["lemonwatch:9477"]
