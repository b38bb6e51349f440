# They expect the job "qmb", and a `service` label on each target.
groups:
  - name: qmb
    rules:
      - alert: QmbWriterHalted
        expr: qmb_halted_writers > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} has stopped work on a territory. Read its log."

      - alert: QmbTerritoryWithoutWriter
        # Each of the four services has an inbox for each territory that it writes.
        expr: >-
          count by (territory) (count by (territory, service) (qmb_inbox_messages)) < 4
          or absent(qmb_inbox_messages)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "A service is not working for {{ or $labels.territory \"any territory\" }}."

      - alert: QmbCopyDown
        expr: up{job="qmb"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} at {{ $labels.instance }} does not answer."

      - alert: QmbHazard
        expr: qmb_alarms{kind=~"broken_rail|rollout|overrun|pull_apart"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.territory }} has an open {{ $labels.kind }} alarm."

      - alert: QmbExtensionsSlow
        expr: >-
          histogram_quantile(0.99, sum by (le) (rate(qmb_rollup_to_extension_seconds_bucket[5m])))
          > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One extension in a hundred takes over 250 ms."

      - alert: QmbCommitsSlow
        expr: >-
          histogram_quantile(0.99, sum by (le, service) (rate(qmb_commit_seconds_bucket[5m])))
          > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The database is slow for {{ $labels.service }}."

      - alert: QmbFallingBehind
        expr: sum by (service) (qmb_inbox_messages) > 1000
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Messages are queueing at {{ $labels.service }}. Add a copy."

      - alert: QmbWaysideSilent
        expr: qmb_stale_wius > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} WIUs in {{ $labels.territory }} have no fresh status."

      - alert: QmbForgedMessages
        expr: sum(rate(qmb_dropped_messages_total{reason=~"forged|revoked"}[5m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A device has the wrong key, or someone is forging messages."
