# For workers started with --metrics-port. Lag and stalls are by partition and not by instance,
# so that an alert lasts through a change of owner.
groups:
  - name: stepahead-workers
    rules:
      # A backlog that is being worked off does not fire this.
      - alert: StepAheadFallingBehind
        expr: >-
          max by (job, topic, partition) (stepahead_lag) > 10000
          and max by (job, topic, partition) (stepahead_lag)
          >= max by (job, topic, partition) (stepahead_lag offset 10m)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.topic }}[{{ $labels.partition }}] is {{ $value | humanize }} offsets behind,
            and is not catching up.

      - alert: StepAheadStalled
        expr: max by (job, topic, partition) (stepahead_stalled_seconds) > 300
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $labels.topic }}[{{ $labels.partition }}] has stood still for
            {{ $value | humanizeDuration }}. Look at the worker's log, and for an open
            transaction in the input.

      - alert: StepAheadWorkerNotReady
        expr: stepahead_ready == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The worker at {{ $labels.instance }} is not working; its /readyz says why."

      # Input is often found missing as a worker starts, before the first scrape has seen a 0.
      - alert: StepAheadLostInput
        expr: >-
          increase(stepahead_lost_offsets_total[1h]) > 0
          or (stepahead_lost_offsets_total > 0 and on (job, instance)
          time() - process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: >-
            Kafka removed input that the worker at {{ $labels.instance }} still needed
            ({{ $labels.kind }}); raise the input's retention.

      - alert: StepAheadThrottled
        expr: rate(stepahead_throttled_seconds_total[5m]) > 0.1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "The quota {{ $labels.quota }} slows the worker at {{ $labels.instance }}."

      - alert: StepAheadServiceAway
        expr: stepahead_unavailable == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: >-
            The worker at {{ $labels.instance }} is waiting for the service
            "{{ $labels.service }}"; its /readyz says why.

      - alert: StepAheadUnkeyedInput
        expr: max by (job, topic) (stepahead_unkeyed) == 1
        labels: {severity: warning}
        annotations:
          summary: >-
            The series of {{ $labels.topic }} are spread over partitions, which spoils their
            forecasts. Key the records by series, or pass --rekey.
