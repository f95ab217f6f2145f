# Sends the alerts of `stepahead notify --alertmanager URL` to Slack. See docs/notify.md.
route:
  receiver: slack
  # One message for all that fails together, and not one for each series.
  group_by: [alertname, severity]
  # A short incident is held open for the longest of these two, so that it is not missed.
  group_wait: 20s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - matchers: [severity="critical"]
      repeat_interval: 1h

receivers:
  - name: slack
    slack_configs:
      - api_url_file: /etc/alertmanager/slack-webhook
        send_resolved: true
        # Alertmanager's own templates put labels into Slack's markup as they are, where a series
        # called <!channel> would ping everyone. The annotations `slack` and `slack_resolved` are
        # escaped already. Other alerts, such as those of deploy/prometheus, are escaped here.
        title: &title >-
          {{ .GroupLabels.alertname }}: {{ len .Alerts.Firing }} open,
          {{ len .Alerts.Resolved }} resolved
        fallback: *title
        text: |-
          {{ range $count, $alert := .Alerts.Firing }}{{ if lt $count 10 -}}
          {{ or .Annotations.slack (.Annotations.summary | html) }}
          {{ end }}{{ end -}}
          {{ range $count, $alert := .Alerts.Resolved }}{{ if lt $count 10 -}}
          {{ or .Annotations.slack_resolved (print "*Resolved* " (.Annotations.summary | html)) }}
          {{ end }}{{ end -}}
