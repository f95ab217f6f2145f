"""How rare an error is for its series, and when that is worth an alarm."""

import math
from typing import Final

from stream.engine.band import SIGMA, Quantile, quantile
from stream.models.core import State

GAUSSIAN_LIMIT = 3.8 * SIGMA
GAUSSIAN_TAIL = 2.326 * SIGMA


class Rarity(State):
    """Three quantiles of the error's size, in units of the usual error."""

    median: Quantile
    large: Quantile
    tail: Quantile

    def score(self, size: float) -> float:
        """About the share of past errors that were smaller."""
        median = self.median.value
        large = max(self.large.value, 1.001 * median)
        tail = max(self.tail.value, 1.001 * large)
        if size > tail:
            return 1 - 0.02 * math.pow(tail / size, 6)
        # Each stretch is summed and none chosen, as a branch on noise would be mispredicted.
        low = min(size, median) / median
        middle = (min(max(size, median), large) - median) / (large - median)
        high = (max(size, large) - large) / (tail - large)
        return 0.5 * low + 0.35 * middle + 0.13 * high * (1.75 - 0.75 * high)

    def add(self, size: float) -> None:
        self.median.add(size > self.median.value)
        self.large.add(size > self.large.value)
        self.tail.add(size > self.tail.value)

    def limit(self) -> float:
        """The size of an outlier: 3.8σ for Gaussian errors, and more for a heavier tail."""
        return max(GAUSSIAN_LIMIT, GAUSSIAN_LIMIT + 6 * (self.tail.value - 1.15 * GAUSSIAN_TAIL))


def new_rarity() -> Rarity:
    return Rarity(
        median=quantile(0.5, 0.02, sides=2),
        large=quantile(0.15, 0.03, sides=2),
        tail=quantile(0.02, 0.04, sides=2),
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
        """The size that counts now. It is held for a window after an outlier, so that the rest
        of a run is not excused by its own beginning."""
        if self.held_for <= 0:
            self.limit = usual_limit * self.tolerance
        return self.limit

    def add(self, is_outlier: bool) -> bool:
        """Note a value, and return whether it raises the alarm."""
        self.outliers = (self.outliers << 1 | is_outlier) & ((1 << self.window) - 1)
        if is_outlier and self.held_for <= 0:
            self.held_for = self.window
        self.held_for = max(self.held_for - 1, 0)
        if not is_outlier:
            return False
        count = 0
        for age in range(self.window):
            count += self.outliers >> age & 1
        return count >= self.needed
