# For `promtool test rules`: each alert fires on its fault, and only on its fault.
rule_files: [../../deploy/prometheus/rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'stepahead_last_alarm_timestamp_seconds{series="a",model="m",instance="1"}', values: 0 0 100x70}
      - {series: 'stepahead_last_alarm_timestamp_seconds{series="a",model="m",instance="2"}', values: 0 0 100x70}
      - {series: 'stepahead_last_alarm_timestamp_seconds{series="b",model="m",instance="1"}', values: 0x70}
      - {series: 'stepahead_silent{series="a",model="m",instance="1"}', values: 0x70}
      - {series: 'stepahead_silent{series="a",model="retired",instance="1"}', values: 1x70}
      - {series: 'stepahead_silent{series="b",model="m",instance="1"}', values: 1x70}
      - {series: 'stepahead_silent{series="c",model="m",instance="2"}', values: 1x70}
      - {series: 'stepahead_warming{series="a",model="m",instance="1"}', values: 0x70}
      - {series: 'stepahead_warming{series="b",model="m",instance="1"}', values: 0x70}
      - {series: 'stepahead_mase{series="a",model="m",instance="1"}', values: 2x70}
      - {series: 'stepahead_mase{series="b",model="m",instance="1"}', values: 2x70}
      - {series: 'stepahead_dashboard_connected{instance="1"}', values: 1x70}
      - {series: 'stepahead_dashboard_connected{instance="2"}', values: 0x70}
      - {series: 'stepahead_dashboard_rejected_total{reason="late"}', values: 0+5x70}
      - {series: 'stepahead_dashboard_rejected_total{reason="duplicate"}', values: 0 1x70}
      - {series: 'stepahead_dashboard_unexported{instance="1"}', values: 0x70}
      - {series: 'stepahead_dashboard_unexported{instance="2"}', values: 3x70}
      - {series: 'up{job="stepahead-worker",instance="3"}', values: 0x70}
      - {series: 'up{job="another",instance="4"}', values: 0x70}
    alert_rule_test:
      - alertname: StepAheadAlarm
        eval_time: 3m
        exp_alerts:
          - exp_labels: {series: a, model: m, severity: warning}
            exp_annotations: {summary: a was far from what m forecast.}
      - alertname: StepAheadAlarm
        eval_time: 10m
        exp_alerts: []
      - alertname: StepAheadSeriesSilent
        eval_time: 10m
        exp_alerts:
          - exp_labels: {series: b, severity: warning}
            exp_annotations: {summary: b has stopped reporting.}
      - alertname: StepAheadWorseThanNaive
        eval_time: 65m
        exp_alerts:
          - exp_labels: {series: a, model: m, severity: info}
            exp_annotations: {summary: m errs more on a than the last value would.}
      - alertname: StepAheadDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: stepahead-worker, instance: "3", severity: critical}
            exp_annotations: {summary: stepahead-worker at 3 does not answer.}
      - alertname: StepAheadDashboardHasNoBroker
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: "2", severity: critical}
            exp_annotations: {summary: The dashboard at 2 cannot reach Kafka.}
      - alertname: StepAheadRejecting
        eval_time: 20m
        exp_alerts:
          - exp_labels: {reason: late, severity: warning}
            exp_annotations: {summary: Observations keep being rejected as late.}
      - alertname: StepAheadSeriesUnwatched
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: "2", severity: info}
            exp_annotations:
              summary: Some series are not in /metrics; raise --metrics-series or --keep-series.

  # With incidents, alarms and the dashboard's own count of silence page nobody.
  - interval: 1m
    input_series:
      - {series: 'stepahead_dashboard_has_incidents{instance="1"}', values: 1x30}
      - {series: 'stepahead_dashboard_connected{instance="1"}', values: 1x30}
      - {series: 'stepahead_last_alarm_timestamp_seconds{series="a",model="m",instance="1"}', values: 100x30}
      - {series: 'stepahead_silent{series="a",model="m",instance="1"}', values: 1x30}
      - {series: 'stepahead_silent{series="b",model="m",instance="1"}', values: 0x14 1x15}
      - {series: 'stepahead_incident_open{series="pump",kind="shift",severity="critical",instance="1"}', values: 1x11 0x9}
      - {series: 'stepahead_incident_open{series="pump",kind="shift",severity="critical",instance="2"}', values: 1x11 0x9}
      - {series: 'stepahead_incident_timestamp_seconds{series="pump",kind="shift",severity="critical",instance="1"}', values: 0x21}
      - {series: 'stepahead_incident_open{series="brief",kind="spike",severity="warning",instance="1"}', values: _ _ 0x9}
      - {series: 'stepahead_incident_timestamp_seconds{series="brief",kind="spike",severity="warning",instance="1"}', values: _ _ 100x9}
      - {series: 'stepahead_incident_open{series="backfilled",kind="spike",severity="warning",instance="1"}', values: 0x9}
      - {series: 'stepahead_incident_timestamp_seconds{series="backfilled",kind="spike",severity="warning",instance="1"}', values: -86400x9}
      - {series: 'stepahead_dashboard_unexported_incidents{instance="1"}', values: 2x30}
    alert_rule_test:
      - alertname: StepAheadIncident
        eval_time: 3m
        exp_alerts:
          - exp_labels: {series: pump, kind: shift, severity: critical}
            exp_annotations: {summary: pump has an incident of the kind shift.}
          - exp_labels: {series: brief, kind: spike, severity: warning}
            exp_annotations: {summary: brief has an incident of the kind spike.}
      - alertname: StepAheadIncident
        eval_time: 10m
        exp_alerts:
          - exp_labels: {series: pump, kind: shift, severity: critical}
            exp_annotations: {summary: pump has an incident of the kind shift.}
      - {alertname: StepAheadIncident, eval_time: 13m, exp_alerts: []}
      - {alertname: StepAheadAlarm, eval_time: 3m, exp_alerts: []}
      - {alertname: StepAheadSeriesSilent, eval_time: 10m, exp_alerts: []}
      - {alertname: StepAheadNoResults, eval_time: 14m, exp_alerts: []}
      - alertname: StepAheadNoResults
        eval_time: 25m
        exp_alerts:
          - exp_labels: {instance: "1", severity: critical}
            exp_annotations: {summary: "Every series is overdue at 1; is the worker running?"}
      - alertname: StepAheadSeriesUnwatched
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: "1", severity: info}
            exp_annotations:
              summary: Some series are not in /metrics; raise --metrics-series or --keep-series.
