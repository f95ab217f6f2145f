"""The running size of a model's errors: as reported, and as a scale for intervals and alarms."""

import math

from stream.engine.batch import LARGEST
from stream.models.core import State, compiled, inlined

SPAN = 100
"""The reported figures are plain means of this many errors, and after that exponential ones."""

FAST, SLOW = 0.15, 0.015
"""The rates of a scale's two means, for spans of about 7 errors and about 70."""
ECHO = 0.97
"""The share of an outlier that is still remembered a step later."""
RESOLUTION, SMALLEST = 1e-9, 1e-30
"""The least scale, for a flat series: as a share of its value, and in any case."""

_FAST_SHARE = 0.6
_FIRST_GUESS = 0.1
_SETTLED = int(1 / SLOW)
_NEGLIGIBLE = 1e-290


@compiled
def weight(count: int, least: float) -> float:
    """What the newest of `count` values weighs in a mean that turns exponential."""
    return least if count > int(1 / least) else 1 / count


@compiled
def faded(mean: float, value: float, rate: float) -> float:
    """A running mean's next value. It ends at 0, as subnormal numbers are slow."""
    mean += rate * (value - mean)
    return mean if mean > _NEGLIGIBLE else 0.0


@compiled
def echoed(size: float) -> float:
    """What is left of an outlier one step later."""
    return max(ECHO * size, _NEGLIGIBLE)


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
        self.fast = self.slow = _FIRST_GUESS * abs(y)

    def start_as(self, other: "Scale") -> None:
        self.count, self.fast, self.slow = other.count, other.fast, other.slow
        self.outlier, self.floor = other.outlier, other.floor

    @inlined
    def add(self, y: float, size: float) -> None:
        self.count += 1
        slow = weight(self.count, SLOW)
        self.fast = faded(self.fast, size, max(slow, FAST))
        self.slow = faded(self.slow, size, slow)
        self.outlier = echoed(self.outlier)
        self.floor = max(RESOLUTION * abs(y), SMALLEST)

    def tamed(self, size: float, limit: float) -> float:
        """What an outlier counts for. It is remembered for the next."""
        allowed = max(limit, self.outlier)
        self.outlier = max(self.outlier, size)
        return min(size, allowed)

    def recent(self) -> float:
        return max(_FAST_SHARE * self.fast + (1 - _FAST_SHARE) * self.slow, self.floor)

    def usual(self) -> float:
        return max(self.slow, self.fast / 2, self.floor)

    def caution(self, doubt: float) -> float:
        """A factor above 1 while the scale rests on few errors."""
        return 1.0 if self.count >= _SETTLED else 1 + doubt / (self.count + 1) - doubt * SLOW
