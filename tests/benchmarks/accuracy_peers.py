"""Peers for the accuracy benchmark. Each is told the period and tuned on the first half.

A peer returns its forecast of each value in the second half, made before it saw that value.
"""

import itertools
import sys
from importlib.util import find_spec

import numpy as np
from river.time_series import HoltWinters


def installed():
    peers = {"River HoltWinters": river_holt_winters}
    if find_spec("statsforecast"):
        return peers | {"statsforecast AutoETS": auto_ets}
    print("AutoETS is left out; `pip install statsforecast` to include it.", file=sys.stderr)
    return peers


def river_holt_winters(values, period):
    """With the best of a grid, with or without a trend and a season, additive or multiplicative."""
    half, start = len(values) // 2, period + 2
    seasons = [{}] + [
        {"gamma": gamma, "seasonality": period, "multiplicative": multiplicative}
        for gamma, multiplicative in itertools.product((0.1, 0.3, 0.6), (False, True))
        if period > 1 and half > start and (values.min() > 0 or not multiplicative)
    ]
    grid = [
        {"alpha": alpha, "beta": beta, **season}
        for alpha, beta, season in itertools.product(
            (0.1, 0.3, 0.5, 0.7, 0.95), (None, 0.02, 0.1, 0.3), seasons
        )
        if beta or not season  # River's season needs a trend.
    ]

    def error(parameters):
        return np.abs(values[start:half] - _run_river(parameters, values[:half], start)).sum()

    return _run_river(min(grid, key=error), values, half)


def _run_river(parameters, values, start):
    model, forecasts = HoltWinters(**parameters), []
    for t, y in enumerate(values.tolist()):
        if t >= start:
            forecasts.append(model.forecast(1)[0])
        model.learn_one(y)
    return np.array(forecasts)


def auto_ets(values, period):
    """Chosen and fitted afresh every twelve values, and run forward in between."""
    from statsforecast.models import AutoETS

    half, forecasts = len(values) // 2, []
    for t in range(half, len(values)):
        if (t - half) % 12 == 0:
            model = AutoETS(season_length=period).fit(values[:t])
        forecasts.append(model.forward(values[:t], h=1)["mean"][0])
    return np.array(forecasts)
