"""A schema registry that speaks Confluent's API: how to log in, and asking it for schemas."""
