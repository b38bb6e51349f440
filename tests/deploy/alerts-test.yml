rule_files: [../../deploy/prometheus/alerts.yml]
tests:
  - interval: 15s
    input_series:
      - {series: 'qmb_inbox_messages{territory="a", service="authority"}', values: "0x40"}
      - {series: 'qmb_inbox_messages{territory="a", service="interlocking"}', values: "0x40"}
      - {series: 'qmb_inbox_messages{territory="a", service="wsm-relay"}', values: "0x40"}
      - {series: 'qmb_inbox_messages{territory="a", service="ngtc"}', values: "0x8 stale"}
    alert_rule_test:
      - {eval_time: 2m, alertname: QmbTerritoryWithoutWriter, exp_alerts: []}
      - eval_time: 4m
        alertname: QmbTerritoryWithoutWriter
        exp_alerts:
          - exp_labels: {severity: critical, territory: a}
            exp_annotations: {summary: A service is not working for a.}
