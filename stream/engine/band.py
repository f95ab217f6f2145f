"""The prediction interval: two quantiles of the scaled error, tracked by the conformal update."""

import math
from statistics import NormalDist
from typing import Final

from stream.models.core import State

SIGMA = math.sqrt(math.pi / 2)
"""A Gaussian's standard deviation, in mean absolute errors."""
NARROWEST, WIDEST = 1e-3, 1e3
BAND_RATE = 0.06


class Quantile(State):
    """A value that a given share of sizes exceed.

    The update is `log q ← log q + η·(miss - share)`. While `q` stays within its limits, the misses
    average the share whatever the noise, and working in logarithms frees η from the scale.
    """

    up: Final[float]
    down: Final[float]
    value: float

    def add(self, missed: bool) -> None:
        moved = self.value * (self.up if missed else self.down)
        self.value = min(max(moved, NARROWEST), WIDEST)


def quantile(share: float, rate: float, sides: int = 1) -> Quantile:
    """Starts where Gaussian errors would put it; with two `sides`, for their absolute size."""
    start = max(-SIGMA * NormalDist().inv_cdf(share / sides), NARROWEST)
    return Quantile(up=math.exp(rate * (1 - share)), down=math.exp(-rate * share), value=start)


class Band(State):
    """How far the interval reaches each way, in units of the recent error."""

    below: Quantile
    above: Quantile


def new_band(level: float) -> Band:
    tail = (1 - level) / 2
    return Band(below=quantile(tail, BAND_RATE), above=quantile(tail, BAND_RATE))
