"""An autoregression fitted to a sliding window by the Yule-Walker equations."""

from typing import Annotated, Self

import numpy as np

from stream.models.core import State, Vector, Within, scratch
from stream.models.fitting.lags import MOST_LAGS, push, reflect
from stream.models.fitting.sliding import COLLAPSE
from stream.models.fitting.triangular import dot


class SlidingAutoregression(State):
    """The latest values, with their sum and the sum of their products at each lag.

    The sums are taken afresh once per window, so that rounding cannot build up.
    """

    values: Vector
    products: Vector
    coefficients: Vector
    newest: Annotated[int, Within("values")] = 0
    count: Annotated[int, Within("values", inclusive=True)] = 0
    total: float = 0.0
    peak: float = 0.0

    @classmethod
    def empty(cls, window: int, order: int) -> Self:
        return cls(
            values=np.zeros(window), products=np.zeros(order + 1), coefficients=np.zeros(order)
        )

    def add(self, value: float) -> None:
        """Take in a value and fit again. A full window drops its oldest."""
        if self.count == len(self.values):
            self.count -= 1
            oldest = self._ago(self.count)
            self.total -= oldest
            for lag in range(min(len(self.products), self.count + 1)):
                self.products[lag] -= oldest * self._ago(self.count - lag)
        self.newest = self.newest + 1 if self.newest + 1 < len(self.values) else 0
        self.values[self.newest] = value
        self.count += 1
        self._tally(0)
        self.peak = max(self.peak, self.products[0])
        if self.newest == 0 or self.products[0] < COLLAPSE * self.peak:
            self._refresh()
        self._solve()

    def add_forecasts(self, skipped: int, out: Vector) -> None:
        """Add to `out` the forecasts that follow `skipped` steps."""
        mean = self.total / self.count
        lags = scratch(MOST_LAGS)[: len(self.coefficients)]
        for lag in range(len(lags)):
            lags[lag] = self._ago(lag) - mean if lag < self.count else 0.0
        for h in range(-skipped, len(out)):
            deviation = dot(self.coefficients, lags)
            push(lags, deviation)
            if h >= 0:
                out[h] += mean + deviation

    def _ago(self, age: int) -> float:
        # A negative index wraps round, as the ring does.
        return float(self.values[self.newest - age])

    def _tally(self, age: int) -> None:
        value = self._ago(age)
        self.total += value
        for lag in range(min(len(self.products), self.count - age)):
            self.products[lag] += value * self._ago(age + lag)

    def _refresh(self) -> None:
        self.total = 0.0
        for lag in range(len(self.products)):
            self.products[lag] = 0.0
        for age in range(self.count):
            self._tally(age)
        self.peak = self.products[0]

    def _solve(self) -> None:
        """Durbin and Levinson's recursion, on the covariances about the window's mean."""
        mean, ends = self.total / self.count, 0.0
        variance = self.products[0] - mean * self.total
        covariances = scratch(MOST_LAGS)
        for order in range(len(self.coefficients)):
            self.coefficients[order] = 0.0
            if order + 1 >= self.count or not variance > 0:
                continue
            ends += self._ago(order) + self._ago(self.count - 1 - order)
            covariance = self.products[order + 1] - mean * (self.total - ends + (order + 1) * mean)
            reflection = (covariance - dot(self.coefficients[:order], covariances)) / variance
            push(covariances[: order + 1], covariance)
            variance *= 1 - reflection * reflection
            if variance > 0:
                reflect(self.coefficients, order, reflection, 1.0)
                self.coefficients[order] = reflection
