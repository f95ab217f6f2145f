"""The latest values, one for each step."""

import math

import numpy as np

from stream.models.core import State, Vector, compiled, scratch

LENGTH = 256
"""A power of two, so that a mask finds a place in the ring."""
OPENING = 16
"""How many values a series must have before an outlier among them can no longer mislead."""
_FAMILIAR = 24
"""How many of the latest values a forecast may snap to."""
_DUST = 1e-140
"""Less than this is left over from the least scale, and is no forecast."""


class History(State):
    """`grain` is the least size of any value but 0, such as 1 for counts; or 0 if none has come."""

    values: Vector
    steps: int = 0
    lowest: float = math.inf
    highest: float = -math.inf
    grain: float = 0.0

    def back(self, steps: int) -> float:
        """The value so many steps before the last."""
        return self.values[(self.steps - steps) & (LENGTH - 1)]  # type: ignore[no-any-return]

    def add(self, y: float, span: int) -> None:
        """Add the value `span` steps after the last. A straight line stands for any between."""
        if not self.steps:
            for place in range(LENGTH):
                self.values[place] = y
        slope = (y - self.back(0)) / span
        for remaining in range(min(span, LENGTH) - 1, -1, -1):
            self.steps += 1
            self.values[self.steps & (LENGTH - 1)] = y - remaining * slope
        self.lowest, self.highest = min(self.lowest, y), max(self.highest, y)
        if y and not 0 < self.grain <= abs(y):
            self._refine(abs(y))

    def margin(self, ahead: int) -> float:
        """How far past its range a series may go, some steps on: room for twice its mean slope."""
        return (self.highest - self.lowest) * (1 + 2 * ahead / self.steps)

    def plausible(self, value: float, ahead: int) -> float:
        """A forecast kept near the range, and not below zero if the series has never been."""
        lowest = self.lowest - self.margin(ahead)
        lowest = max(lowest, 0.0) if self.lowest >= 0 else lowest
        return min(max(value, lowest), self.highest + self.margin(ahead))

    def tidy(self, value: float, share: float) -> float:
        """0 for a forecast under a share of the grain, if 0 is within the series' range."""
        negligible = abs(value) < max(share * self.grain, _DUST)
        return 0.0 if negligible and self.lowest <= 0 <= self.highest else value

    def nearest(self, target: float, within: float) -> float:
        """The recent value that is closest to a target, or the target if none is close."""
        found, distance = target, within
        for steps in range(_FAMILIAR):
            value = self.back(steps)
            if abs(value - target) < distance:
                found, distance = value, abs(value - target)
        return found

    def median_value(self, count: int) -> float:
        ordered = scratch(OPENING)
        for steps in range(count):
            _insert(ordered, steps, self.back(steps))
        return ordered[count // 2]  # type: ignore[no-any-return]

    def median_change(self, count: int) -> float:
        ordered = scratch(OPENING)
        for steps in range(count):
            _insert(ordered, steps, abs(self.back(steps) - self.back(steps + 1)))
        return ordered[count // 2]  # type: ignore[no-any-return]

    def _refine(self, size: float) -> None:
        """Take a smaller size as the grain."""
        if not self.grain:
            # A state from release 1.0 has a history, but no grain.
            for value in self.values:
                size = min(size, abs(value)) if value else size
        self.grain = size


@compiled
def _insert(ordered: Vector, place: int, value: float) -> None:
    """One step of an insertion sort, where `place` values are in order already."""
    while place and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value


def empty_history() -> History:
    return History(values=np.zeros(LENGTH))
