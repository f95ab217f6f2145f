"""Payloads in a schema registry's framing, turned into the JSON that they stand for."""
