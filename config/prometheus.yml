# Scrapes three Lull nodes, and evaluates the alert rules beside this file.
global:
  scrape_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: lull
    static_configs:
      - targets: ["lull-1:9180", "lull-2:9180", "lull-3:9180"]
