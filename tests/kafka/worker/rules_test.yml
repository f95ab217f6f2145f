# For `promtool test rules`: each alert fires on its fault, and only on its fault.
rule_files: [../../../deploy/prometheus/worker-rules.yml]
evaluation_interval: 1m

tests:
  - name: lag that grows or stands fires, and a backlog that shrinks or a small lag does not
    interval: 1m
    input_series:
      - {series: 'stepahead_lag{topic="in", partition="0"}', values: 0+2000x30}
      - {series: 'stepahead_lag{topic="in", partition="1"}', values: 900000-2000x30}
      - {series: 'stepahead_lag{topic="in", partition="2"}', values: 0+10x30}
    alert_rule_test:
      - {alertname: StepAheadFallingBehind, eval_time: 12m}
      - alertname: StepAheadFallingBehind
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, topic: in, partition: "0"}
            exp_annotations: {summary: "in[0] is 50k offsets behind, and is not catching up."}

  - name: a partition that stands still fires, and an idle one does not
    interval: 1m
    input_series:
      - {series: 'stepahead_stalled_seconds{topic="in", partition="0"}', values: 0+60x10}
      - {series: 'stepahead_stalled_seconds{topic="in", partition="1"}', values: 0.4x10}
    alert_rule_test:
      - {alertname: StepAheadStalled, eval_time: 4m}
      - alertname: StepAheadStalled
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, topic: in, partition: "0"}
            exp_annotations:
              summary: >-
                in[0] has stood still for 6m 0s. Look at the worker's log, and for an open
                transaction in the input.

  - name: a worker that stays unready fires, and a rebalance does not
    interval: 1m
    input_series:
      - {series: 'stepahead_ready{instance="a"}', values: 0x15}
      - {series: 'stepahead_ready{instance="b"}', values: 1x8 0 0 1x5}
    alert_rule_test:
      - alertname: StepAheadWorkerNotReady
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "The worker at a is not working; its /readyz says why."}

  - name: lost input fires for an hour, also if it was lost before the first scrape
    interval: 1m
    input_series:
      - {series: 'stepahead_lost_offsets_total{instance="a", kind="unread"}', values: 7x200}
      - {series: 'stepahead_lost_offsets_total{instance="a", kind="reread"}', values: 0x100 5x100}
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x200}
    alert_rule_test:
      - alertname: StepAheadLostInput
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, kind: unread}
            exp_annotations:
              summary: >-
                Kafka removed input that the worker at a still needed (unread); raise the input's
                retention.
      - {alertname: StepAheadLostInput, eval_time: 90m}
      - alertname: StepAheadLostInput
        eval_time: 110m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, kind: reread}
            exp_annotations:
              summary: >-
                Kafka removed input that the worker at a still needed (reread); raise the input's
                retention.

  - name: a quota that keeps biting is named
    interval: 1m
    input_series:
      - series: 'stepahead_throttled_seconds_total{instance="a", quota="producer_byte_rate"}'
        values: 0+30x30
      - series: 'stepahead_throttled_seconds_total{instance="a", quota="request_percentage"}'
        values: 0 60x30
    alert_rule_test:
      - alertname: StepAheadThrottled
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: info, instance: a, quota: producer_byte_rate}
            exp_annotations: {summary: "The quota producer_byte_rate slows the worker at a."}

  - name: a service that stays away fires, and a brief outage does not
    interval: 1m
    input_series:
      - {series: 'stepahead_unavailable{instance="a", service="token"}', values: 0 1x5}
      - {series: 'stepahead_unavailable{instance="a", service="registry"}', values: 0 0 0 1 1 0}
    alert_rule_test:
      - alertname: StepAheadServiceAway
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, service: token}
            exp_annotations:
              summary: The worker at a is waiting for the service "token"; its /readyz says why.

  - name: an unkeyed input fires once, whichever workers see it
    interval: 1m
    input_series:
      - {series: 'stepahead_unkeyed{instance="a", topic="in"}', values: 0 1 1}
      - {series: 'stepahead_unkeyed{instance="b", topic="in"}', values: 0 0 1}
      - {series: 'stepahead_unkeyed{instance="b", topic="keyed"}', values: 0 0 0}
    alert_rule_test:
      - alertname: StepAheadUnkeyedInput
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, topic: in}
            exp_annotations:
              summary: >-
                The series of in are spread over partitions, which spoils their forecasts. Key the
                records by series, or pass --rekey.
