# prometheus --config.file deploy/prometheus/prometheus.yml
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml, worker-rules.yml]

scrape_configs:
  - job_name: stepahead-dashboard
    static_configs:
      - targets: ["localhost:8050"]
    # For a dashboard with a token:
    # authorization: {credentials_file: /etc/stepahead/token}

  # Workers started with --metrics-port 9464.
  - job_name: stepahead-worker
    static_configs:
      - targets: ["localhost:9464"]
