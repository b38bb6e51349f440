# For docker-compose.yml. Each service's name resolves to every copy of it.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: qmb
    dns_sd_configs:
      - {names: [authority, interlocking, wsm-relay, ngtc], type: A, port: 8000}
    relabel_configs:
      - {source_labels: [__meta_dns_name], target_label: service}
