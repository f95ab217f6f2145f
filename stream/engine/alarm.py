"""How rare an error is for its series, and when that is worth an alarm.

The score is interpolated between three tracked quantiles of the error's size, and nears 1 beyond
the last. The alarm's limit is a Gaussian's, and rises for a series whose highest quantile shows a
heavier tail, so that a spiky series is not always in alarm.
"""

import math
from typing import Final

from stream.engine.band import SIGMA, Quantile, quantile
from stream.engine.incidents.arithmetic import ones
from stream.models.core import State

GAUSSIAN_LIMIT = 3.8 * SIGMA
OVER_MEDIAN, OVER_LARGE, OVER_TAIL = 0.5, 0.15, 0.02
"""The share of errors above each quantile."""
HEAVY_TAIL = 1.15 * (2.326 * SIGMA)
"""A little above where the tail of Gaussian errors begins."""
LIMIT_PER_TAIL = 6
"""How fast the limit rises with a tail beyond that."""

_APART = 1.001
_HIGH_BEND, _TAIL_POWER = 0.75, 6
"""The curves of the score below the tail and within it, which are close to a Gaussian's."""


class Rarity(State):
    """Three quantiles of the error's size, in units of the usual error."""

    median: Quantile
    large: Quantile
    tail: Quantile

    def score(self, size: float) -> float:
        """About the share of past errors that were smaller."""
        median = self.median.value
        large = max(self.large.value, _APART * median)
        tail = max(self.tail.value, _APART * large)
        if size > tail:
            return 1 - OVER_TAIL * math.pow(tail / size, _TAIL_POWER)
        # Each stretch is summed and none chosen, as a branch on noise would be mispredicted.
        low = min(size, median) / median
        middle = (min(max(size, median), large) - median) / (large - median)
        high = (max(size, large) - large) / (tail - large)
        below_large = (1 - OVER_MEDIAN) * low + (OVER_MEDIAN - OVER_LARGE) * middle
        return below_large + (OVER_LARGE - OVER_TAIL) * high * (1 + _HIGH_BEND - _HIGH_BEND * high)

    def add(self, size: float) -> None:
        self.median.add(size > self.median.value)
        self.large.add(size > self.large.value)
        self.tail.add(size > self.tail.value)

    def limit(self) -> float:
        """The size of an outlier: 3.8σ for Gaussian errors, and more for a heavier tail."""
        return max(GAUSSIAN_LIMIT, GAUSSIAN_LIMIT + LIMIT_PER_TAIL * (self.tail.value - HEAVY_TAIL))


def new_rarity() -> Rarity:
    return Rarity(
        median=quantile(OVER_MEDIAN, rate=0.02, sides=2),
        large=quantile(OVER_LARGE, rate=0.03, sides=2),
        tail=quantile(OVER_TAIL, rate=0.04, sides=2),
    )


class Alarm(State):
    """Raised by an outlier that makes `needed` of them in the last `window` values."""

    needed: Final[int]
    window: Final[int]
    tolerance: Final[float]
    outliers: int = 0
    limit: float = 0.0
    held_for: int = 0

    def threshold(self, usual_limit: float) -> float:
        """The size that counts now.

        It is held for a window after an outlier, so that a run is not excused by its own beginning.
        """
        if self.held_for <= 0:
            self.limit = usual_limit * self.tolerance
        return self.limit

    def add(self, is_outlier: bool) -> bool:
        """Note a value, and return whether it raises the alarm."""
        if not (is_outlier or self.outliers):
            return False
        self.outliers = (self.outliers << 1 | is_outlier) & ((1 << self.window) - 1)
        if is_outlier and self.held_for <= 0:
            self.held_for = self.window
        self.held_for = max(self.held_for - 1, 0)
        return is_outlier and ones(self.outliers) >= self.needed
