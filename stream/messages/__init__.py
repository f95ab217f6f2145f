"""Payloads to columns, and columns to records."""
