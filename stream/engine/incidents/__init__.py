"""Incidents: what went wrong with a series, from its start to its end."""
