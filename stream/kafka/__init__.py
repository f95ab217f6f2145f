"""Kafka: clients, topics and the exactly-once worker. Only this package imports aiokafka.

`client/` talks to a cluster, `registry/` to a schema registry, and `worker/` is `stepahead run`.
Beside them is what the other commands need: `feed` and `reset`; `sampling` for `inspect`;
`subscription` for the dashboard and the notifier; and `notebook` for the notifier's bookmarks.
"""
