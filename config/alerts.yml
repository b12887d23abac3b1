# Prometheus alert rules for Lull. They expect the job to be named "lull".
# docs/operations.md says what to do about each.
groups:
  - name: lull
    rules:
      - alert: LullDown
        expr: up{job="lull"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer"}

      - alert: LullNotReady
        expr: lull_ready == 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has been starting or stopping for 10 minutes"}

      - alert: LullTooSmall
        expr: >
          rate(lull_misses_total[10m]) > 0.25 * rate(lull_hits_total[10m])
          and rate(lull_evictions_total[10m]) > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} evicts, and misses over a fifth of its reads"}

      - alert: LullSlowWrites
        expr: >
          histogram_quantile(0.99, sum without (protocol) (
            rate(lull_request_duration_seconds_bucket{path="writer"}[5m]))) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "1% of writes on {{ $labels.instance }} take over 50 ms"}

      - alert: LullReclamationStuck
        expr: >
          lull_memory_bytes{kind="awaiting_reclamation"} > 0
          and ignoring (kind) increase(lull_grace_period_seconds_count[2m]) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "A reader on {{ $labels.instance }} blocks an RCU grace period"}

      - alert: LullBuffersFull
        expr: lull_buffer_bytes > 0.7 * lull_buffer_limit_bytes
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is short of buffer-memory"}

      - alert: LullRefusingConnections
        expr: rate(lull_connections_refused_total[5m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} is at max-connections or out of buffers"}

      - alert: LullWrongTokens
        expr: rate(lull_wrong_tokens_total[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps being given wrong tokens"}

      # One use may be a typing error. The second half is for a series that is new: increase() does
      # not see the calls that came before its first scrape.
      - alert: LullUnsupportedCommand
        expr: >
          increase(lull_unsupported_commands_total{probe="false"}[1h]) > 0
          or (lull_unsupported_commands_total{probe="false"} > 1
              unless lull_unsupported_commands_total offset 1h)
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is sent {{ $labels.command }}, which is unsupported"}

      - alert: LullReloadFailed
        expr: lull_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} could not reload, and would not restart"}

      - alert: LullCertificateExpiring
        expr: lull_tls_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The certificate of {{ $labels.instance }} has under 14 days left"}
