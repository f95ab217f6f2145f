"""Talking to a cluster: connections, topics, reading and batches. It knows no worker."""
