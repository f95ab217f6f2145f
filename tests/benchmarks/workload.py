"""The work that speed is measured on, and the peer that does it in plain Python."""

import time

import numpy as np
from river.time_series import HoltWinters

from stream import Observations

SERIES = 1000
HOLT_WINTERS = "holt_winters:period=24,alpha=0.3,beta=0.1,gamma=0.2,seasonal=additive"


def hourly(rows, series=SERIES):
    """Simulated hourly series with a daily season, interleaved."""
    hour, code = np.divmod(np.arange(rows), series)
    noise = np.random.default_rng(0).normal(size=rows)
    values = 100 + code % 50 + 10 * np.sin(2 * np.pi * (hour + code) / 24) + noise
    names = [f"sensor-{number}" for number in range(series)]
    times = (1_767_225_600 + 3600 * hour) * 10**6
    return Observations(names, code.astype(np.int32), times, values.round(3), np.arange(rows))


def river_model():
    return HoltWinters(alpha=0.3, beta=0.1, gamma=0.2, seasonality=24)


def dict_rate(make, rows=330_000, warm=30 * SERIES):
    """Observations a second through a dict of models: `learn_one`, then `forecast(1)`."""
    batch = hourly(rows)
    pairs = [
        (batch.names[code], y) for code, y in zip(batch.series, batch.value.tolist(), strict=True)
    ]
    models = {name: make() for name in batch.names}
    for name, y in pairs[:warm]:
        models[name].learn_one(y)
    timed, start = pairs[warm:], time.perf_counter()
    for name, y in timed:
        model = models[name]
        model.learn_one(y)
        model.forecast(1)
    return len(timed) / (time.perf_counter() - start)
