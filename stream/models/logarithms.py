"""Runs any model on logarithms, so that growth and a season multiply."""

import math
from typing import Any

from stream.models.core import Recursion, Vector

LARGEST_LOGARITHM = math.log(1e100)


def unwrapped(state: Any) -> Any:
    return state.inner if isinstance(state, OnLogarithms) else state


class OnLogarithms(Recursion):
    """A value with no logarithm counts as half the smallest positive one so far.

    Until there has been a positive one, the last value stands in.
    """

    inner: Recursion
    smallest: float = 0.0
    last: float = 0.0

    def learn(self, t: int, y: float) -> None:
        self.last = y
        if y > 0:
            self.smallest = min(self.smallest, y) if self.smallest else y
            self.inner.learn(t, math.log(y))
        elif self.smallest:
            self.inner.learn(t, math.log(self.smallest) - math.log(2))

    def skip(self, steps: int) -> None:
        if self.smallest:
            self.inner.skip(steps)

    def forecast(self, t: int, out: Vector) -> bool:
        if not self.smallest:
            out[:] = self.last
            return True
        warming = self.inner.forecast(t, out)
        for h in range(len(out)):
            out[h] = math.exp(min(out[h], LARGEST_LOGARITHM))
        return warming
