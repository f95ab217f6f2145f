# Each `max by` keeps several dashboards from raising the same alert once each.
groups:
  - name: stepahead-series
    rules:
      # The severity is the incident's own. One that has closed still fires until five minutes
      # after its opening, so that a spike between two scrapes is heard and an old log's is not.
      # If `stepahead notify` sends to the same Alertmanager, remove this rule.
      - alert: StepAheadIncident
        expr: >-
          max by (series, kind, severity) (
            stepahead_incident_open == 1
            or time() - stepahead_incident_timestamp_seconds < 300
          )
        annotations:
          summary: "{{ $labels.series }} has an incident of the kind {{ $labels.kind }}."

      # This rule and the next stand in for incidents where a worker of release 1.0 has none.
      # This one sees an alarm that came and went between two scrapes. Unlike the counter, it
      # does not take the history that a restarted dashboard loads for news.
      - alert: StepAheadAlarm
        expr: >-
          time() - max by (series, model) (
            stepahead_last_alarm_timestamp_seconds > 0
            unless on (instance) stepahead_dashboard_has_incidents == 1
          ) < 300
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.series }} was far from what {{ $labels.model }} forecast."

      # A model that was retired is silent too, so one that still runs speaks for the series.
      - alert: StepAheadSeriesSilent
        expr: >-
          min by (series) (
            stepahead_silent and on (instance) stepahead_dashboard_connected == 1
            unless on (instance) stepahead_dashboard_has_incidents == 1
          ) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.series }} has stopped reporting."

      - alert: StepAheadWorseThanNaive
        expr: >-
          max by (series, model)
          (stepahead_mase and stepahead_warming == 0 and stepahead_silent == 0) > 1.5
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.model }} errs more on {{ $labels.series }} than the last value would."

  - name: stepahead-service
    rules:
      - alert: StepAheadDown
        expr: up{job=~"stepahead.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} does not answer."

      - alert: StepAheadDashboardHasNoBroker
        expr: stepahead_dashboard_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The dashboard at {{ $labels.instance }} cannot reach Kafka."

      # A worker that has stopped opens no incident, not even of silence.
      - alert: StepAheadNoResults
        expr: >-
          min by (instance) (stepahead_silent) == 1
          and on (instance) stepahead_dashboard_connected == 1
          and on (instance) stepahead_dashboard_has_incidents == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Every series is overdue at {{ $labels.instance }}; is the worker running?"

      - alert: StepAheadRejecting
        expr: max by (reason) (increase(stepahead_dashboard_rejected_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Observations keep being rejected as {{ $labels.reason }}."

      - alert: StepAheadSeriesUnwatched
        expr: >-
          stepahead_dashboard_unexported > 0
          or stepahead_dashboard_unexported_incidents > 0
          or increase(stepahead_dashboard_omitted_total[15m]) > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: Some series are not in /metrics; raise --metrics-series or --keep-series.
