"""`forecast`, `replay` and `plot` for pandas and polars frames."""
