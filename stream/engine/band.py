"""The prediction interval: two quantiles of the scaled error, tracked by the conformal update.

Each side is missed at its set rate in the long run, whatever the noise, so skewed errors get a
skewed interval. The usual update is additive; in logarithms one rate suits light and heavy tails.
"""

import math
from statistics import NormalDist
from typing import Final

import numpy as np

from stream.engine.rhythm import BLOCKS, NO_BLOCK
from stream.models.core import State, Vector32, inlined

SIGMA = math.sqrt(math.pi / 2)
"""A Gaussian's standard deviation, in mean absolute errors."""
NARROWEST, WIDEST = 1e-3, 1e3
BAND_RATE = 0.06
MARGIN_RATE = 0.14
LENIENCE = 1.3
"""A block may be missed this many times as often as it should be. Chance alone does as much."""
SLACK = 0.8
"""Where a margin starts, and its least. It applies from 1 up, so one miss widens nothing."""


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
    """How far the interval reaches each way, in units of the recent error.

    A block of the day that is missed too often gets a margin, by the same update. Errors of the
    same mean size can have a much longer tail at some hours.
    """

    up: Final[float]
    down: Final[float]
    tail: Final[float]
    below: Quantile
    above: Quantile
    margins: Vector32

    def margin(self, block: int) -> float:
        return 1.0 if block == NO_BLOCK else max(float(self.margins[block % BLOCKS]), 1.0)

    @inlined
    def add(self, was_below: bool, was_above: bool, block: int) -> None:
        self.below.add(was_below)
        self.above.add(was_above)
        if block != NO_BLOCK:
            moved = self.margins[block % BLOCKS] * (
                self.up if was_below or was_above else self.down
            )
            self.margins[block % BLOCKS] = min(max(moved, SLACK), WIDEST)


def new_band(level: float) -> Band:
    tail, allowed = (1 - level) / 2, LENIENCE * (1 - level)
    return Band(
        up=math.exp(MARGIN_RATE * (1 - allowed)),
        down=math.exp(-MARGIN_RATE * allowed),
        tail=tail,
        below=quantile(tail, BAND_RATE),
        above=quantile(tail, BAND_RATE),
        margins=np.full(BLOCKS, SLACK, np.float32),
    )
