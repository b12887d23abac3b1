# For `promtool test rules`: the sick node sets off every alert, and the well one none.
rule_files: [../../../config/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{instance="sick",job="lull"}', values: 0x60}
      - {series: 'up{instance="well",job="lull"}', values: 1x60}
      - {series: 'lull_ready{instance="sick"}', values: 0x60}
      - {series: 'lull_ready{instance="well"}', values: 1x60}
      - {series: 'lull_hits_total{instance="sick"}', values: 0+300x60}
      - {series: 'lull_hits_total{instance="well"}', values: 0+900x60}
      - {series: 'lull_misses_total{instance="sick"}', values: 0+100x60}
      - {series: 'lull_misses_total{instance="well"}', values: 0+100x60}
      - {series: 'lull_evictions_total{instance="sick"}', values: 0+1x60}
      - {series: 'lull_evictions_total{instance="well"}', values: 0+1x60}
      - {series: 'lull_request_duration_seconds_bucket{instance="sick",protocol="resp",path="writer",le="0.032768"}', values: 0+50x60}
      - {series: 'lull_request_duration_seconds_bucket{instance="well",protocol="resp",path="writer",le="0.032768"}', values: 0+100x60}
      - {series: 'lull_request_duration_seconds_bucket{instance="sick",protocol="resp",path="writer",le="0.131072"}', values: 0+100x60}
      - {series: 'lull_request_duration_seconds_bucket{instance="well",protocol="resp",path="writer",le="0.131072"}', values: 0+100x60}
      - {series: 'lull_request_duration_seconds_bucket{instance="sick",protocol="resp",path="writer",le="+Inf"}', values: 0+100x60}
      - {series: 'lull_request_duration_seconds_bucket{instance="well",protocol="resp",path="writer",le="+Inf"}', values: 0+100x60}
      - {series: 'lull_memory_bytes{instance="sick",kind="awaiting_reclamation"}', values: 9x60}
      - {series: 'lull_memory_bytes{instance="well",kind="awaiting_reclamation"}', values: 9x60}
      - {series: 'lull_grace_period_seconds_count{instance="sick"}', values: 5x60}
      - {series: 'lull_grace_period_seconds_count{instance="well"}', values: 5+1x60}
      - {series: 'lull_buffer_bytes{instance="sick"}', values: 75x60}
      - {series: 'lull_buffer_bytes{instance="well"}', values: 10x60}
      - {series: 'lull_buffer_limit_bytes{instance="sick"}', values: 100x60}
      - {series: 'lull_buffer_limit_bytes{instance="well"}', values: 100x60}
      - {series: 'lull_connections_refused_total{instance="sick"}', values: 0+1x60}
      - {series: 'lull_connections_refused_total{instance="well"}', values: 7x60}
      - {series: 'lull_wrong_tokens_total{instance="sick"}', values: 0+600x60}
      - {series: 'lull_wrong_tokens_total{instance="well"}', values: 0+1x60}
      - {series: 'lull_last_reload_successful{instance="sick"}', values: 0x60}
      - {series: 'lull_last_reload_successful{instance="well"}', values: 1x60}
      - {series: 'lull_tls_certificate_expiry_timestamp_seconds{instance="sick"}', values: 86400x60}
      - {series: 'lull_tls_certificate_expiry_timestamp_seconds{instance="well"}', values: 8640000x60}
      - {series: 'lull_unsupported_commands_total{instance="sick",command="xadd",probe="false"}', values: 1+1x60}
      - {series: 'lull_unsupported_commands_total{instance="well",command="slowlog",probe="true"}', values: 1+4x60}
      - {series: 'lull_unsupported_commands_total{instance="well",command="gte",probe="false"}', values: _x30 1x30}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 55m
        exp_samples: [{labels: '{instance="sick"}', value: 11}]
  # A burst that is over by its first scrape is reported, and forgotten an hour later.
  - interval: 1m
    input_series:
      - {series: 'lull_unsupported_commands_total{instance="burst",command="eval",probe="false"}', values: _x10 50x120}
    promql_expr_test:
      - expr: count by (command) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{labels: '{command="eval"}', value: 1}]
      - expr: ALERTS
        eval_time: 80m
        exp_samples: []
