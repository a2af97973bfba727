# Prometheus on the same machine as lemonwatch and Alertmanager.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - lemonwatch.rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # The LemonwatchDown alert relies on this job name.
  - job_name: lemonwatch
    # For a daemon that has a read token:
    # authorization:
    #   credentials_file: /etc/prometheus/lemonwatch-read-token
    static_configs:
      # List every copy, never a load balancer: each exports only the fleets that it owns.
      - targets: ["127.0.0.1:9477"]
