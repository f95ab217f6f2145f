"""Ranks models on a user's data: tuned on the earlier half of each series, scored on the later.

`ranking` runs the comparison. It has `search` tune each model, and `peers` do the same for River's.
Both go by `scoring`, which sets the forecasts of a `backtest` beside the naive ones. `summary` puts
the result into tables and a config file.
"""
