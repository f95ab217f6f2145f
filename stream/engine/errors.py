"""The running size of a model's errors: as reported, and as a scale for intervals and alarms."""

import math

from stream.engine.batch import LARGEST
from stream.models.core import State, compiled, inlined

SPAN = 100
"""The reported figures are plain means of this many errors, and after that exponential ones."""

FAST, SLOW = 0.15, 0.015
_SETTLED = int(1 / SLOW)
ECHO = 0.97
RESOLUTION = 1e-9
SMALLEST = 1e-30


@compiled
def weight(count: int, least: float) -> float:
    """What the newest of `count` values weighs in a mean that turns exponential."""
    return least if count > int(1 / least) else 1 / count


@compiled
def faded(mean: float, value: float, rate: float) -> float:
    """A running mean's next value. It ends at 0, as subnormal numbers are slow."""
    mean += rate * (value - mean)
    return mean if mean > 1e-290 else 0.0


class Accuracy(State):
    count: int = 0
    absolute: float = 0.0
    squared: float = 0.0
    naive: float = 0.0
    nonzero: int = 0
    relative: float = 0.0

    def add(self, y: float, error: float, naive_error: float) -> None:
        self.count += 1
        rate = weight(self.count, 1 / SPAN)
        self.absolute = faded(self.absolute, abs(error), rate)
        self.squared = faded(self.squared, error * error, rate)
        self.naive = faded(self.naive, abs(naive_error), rate)
        if y != 0:
            self.nonzero += 1
            relative = min(abs(error / y), LARGEST)
            self.relative = faded(self.relative, relative, weight(self.nonzero, 1 / SPAN))

    def mae(self) -> float:
        return self.absolute if self.count else math.nan

    def rmse(self) -> float:
        return math.sqrt(self.squared) if self.count else math.nan

    def mape(self) -> float:
        return 100 * self.relative if self.nonzero else math.nan

    def mase(self) -> float:
        return min(self.absolute / self.naive, LARGEST) if self.naive else math.nan


class Scale(State):
    """The mean absolute error, over a short span and a long one.

    An outlier counts only up to the size of recent ones, so a lone spike leaves the scale alone
    while a burst or a lasting shift soon raises it.
    """

    count: int = 0
    fast: float = 0.0
    slow: float = 0.0
    outlier: float = 0.0
    floor: float = SMALLEST

    def guess(self, y: float) -> None:
        """With one value and no error, all there is to go by is the value's size."""
        self.fast = self.slow = 0.1 * abs(y)

    def start_as(self, other: "Scale") -> None:
        self.count, self.fast, self.slow = other.count, other.fast, other.slow
        self.outlier, self.floor = other.outlier, other.floor

    @inlined
    def add(self, y: float, size: float) -> None:
        self.count += 1
        self.fast = faded(self.fast, size, weight(self.count, FAST))
        self.slow = faded(self.slow, size, weight(self.count, SLOW))
        self.outlier = faded(self.outlier, 0.0, 1 - ECHO)
        self.floor = max(RESOLUTION * abs(y), SMALLEST)

    def tamed(self, size: float, limit: float) -> float:
        allowed = max(limit, self.outlier)
        self.outlier = max(self.outlier, size)
        return min(size, allowed)

    def recent(self) -> float:
        return max(0.6 * self.fast + 0.4 * self.slow, self.floor)

    def usual(self) -> float:
        return max(self.slow, 0.5 * self.fast, self.floor)

    def caution(self, doubt: float) -> float:
        """A factor above 1 while the scale rests on few errors."""
        return 1.0 if self.count >= _SETTLED else 1 + doubt / (self.count + 1) - doubt * SLOW
