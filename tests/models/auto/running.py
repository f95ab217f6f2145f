"""Runs `auto` on arrays, and makes the signals that its tests share."""

import numpy as np

from stream import Forecaster
from stream.models.auto import Auto
from stream.models.core import Duration
from stream.models.core.run import forecasts
from tests.engine.feeding import even

NOISE_MAE = np.sqrt(2 / np.pi)
"""The mean size of unit Gaussian noise, which no forecaster can beat."""


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def sine(count, period, amplitude=10.0):
    return amplitude * np.sin(2 * np.pi * np.arange(count) / period)


def pattern(count, period, seed=1):
    """A jagged cycle, which no smooth curve fits."""
    return np.resize(10 * noise(period, seed), count)


def paths(values, horizon, step="1h", **parameters):
    return forecasts(Auto(**parameters), values, step and Duration.parse(step), horizon)


def one_step(values, step="1h", **parameters):
    """The forecast made before each value, and one more."""
    return paths(values, 1, step, **parameters)[:, 0]


def ahead(values, horizon, step="1h"):
    """The forecasts after the last value."""
    model = Forecaster("auto", step=step)
    model.learn_many(values)
    return np.array(model.forecast(horizon))


def late_mae(values, step="1h", start=None):
    """The mean absolute error from `start` on, or over the second half."""
    errors = np.abs(values - one_step(values, step)[:-1])
    return np.nanmean(errors[len(values) // 2 if start is None else start :])


def explained(values):
    return even(values, "auto").engine.explain("s")["auto"]
