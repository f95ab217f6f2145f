"""Telling people of incidents, through Alertmanager or a webhook.

The `notifier` follows the topic of incidents. For each receiver, a `docket` holds what it has yet
to hear, a `courier` tries until it has heard that, and a `bookmark` keeps its place over a restart.
"""
