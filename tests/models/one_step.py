"""What the tests of the smoothing family share."""

import numpy as np
from river import datasets

from stream.models.core import Duration
from stream.models.core.run import forecasts
from stream.models.registry import parse

AIRLINE = np.array([y for _, y in datasets.AirlinePassengers()], float)


def ahead(spec, values, horizon, step=None):
    """Row `t` holds the forecasts made before value `t`. The last row is for what comes next."""
    return forecasts(parse(spec).model, values, step and Duration.parse(step), horizon)


def one_step(spec, values, step=None):
    return ahead(spec, values, 1, step)[:, 0]


def mae(spec, values, first):
    return np.abs(one_step(spec, values)[first:-1] - values[first:]).mean()


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)
