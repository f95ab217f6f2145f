"""The mean of what is to come, where a model's forecasts do not add up to it.

The forecast with the least absolute error is the median. For an item that sells on one day in
three that is 0 every day, and so is the sum. Any model's forecasts are therefore regressed on the
values, and the result is used for totals if the forecasts have shown themselves to be such medians.
"""

import math
from typing import Final

from stream.engine.errors import faded
from stream.models.core import State, compiled

_RATES = _LASTING, _MIDDLING, _QUICK = 0.003, 0.015, 0.06
_LARGEST_RISE = 10.0
"""A value counts up to this many times the usual one, so that one glitch teaches little."""
_NEGLIGIBLE = 0.01
"""A forecast under this share of a usual sale foresees none."""
_UNFORESEEN = 0.1
"""A slow seller makes at least this share of its sales when none was forecast."""
_IDLE, _CLEARLY_BETTER = 0.05, 0.98
"""So is one that this often sells nothing against the forecast, if its means forecast better."""
_SIGNIFICANT = 2.2
"""Any other series is skewed if its mean error is this many standard errors from 0."""
_LOPSIDED = 0.55
"""If more errors than this lie on one side, the model is behind the series, which is no skew."""
_KEENNESS = 0.5
"""How steeply the weight of one rate's means falls with their excess over the least loss."""
_TINY, _DUST = 1e-200, 1e-140


class Means(State):
    """The means of the values and of their forecasts at one rate, and how well they have done."""

    rate: Final[float]
    value: float = 0.0
    forecast: float = 0.0
    loss: float = 0.0

    def expected(self, forecast: float, slope: float) -> float:
        return self.value + slope * (forecast - self.forecast)


class Skew(State):
    """`size` is the mean size of the values that are not 0, and `sales` is their share.

    Other shares of the values are those that were sales and `unforeseen`, those that were `idle` at
    0 against the forecast, and those `above` and `below` it. `variance` is the forecasts', and
    `covariance` is theirs with the values.
    """

    means: list[Means]
    count: int = 0
    size: float = 0.0
    sales: float = 0.0
    unforeseen: float = 0.0
    idle: float = 0.0
    above: float = 0.0
    below: float = 0.0
    error: float = 0.0
    squared_error: float = 0.0
    variance: float = 0.0
    covariance: float = 0.0

    def learn(self, y: float, forecast: float) -> None:
        self.count += 1
        young = 1 / self.count
        rate = max(young, _LASTING)
        if self.size:
            most = _LARGEST_RISE * self.size
            y, forecast = min(max(y, -most), most), min(max(forecast, -most), most)
        self.sales = faded(self.sales, y != 0, rate)
        if y:
            self.size += max(rate / self.sales, _QUICK) * (abs(y) - self.size)
        is_foreseen = abs(forecast) >= _NEGLIGIBLE * self.size
        self.unforeseen = faded(self.unforeseen, y != 0 and not is_foreseen, rate)
        self.idle = faded(self.idle, y == 0 and is_foreseen and self.size > 0, rate)
        self.error = faded(self.error, abs(y - forecast), max(young, _MIDDLING))
        self.above = faded(self.above, y > forecast, rate)
        self.below = faded(self.below, y < forecast, rate)
        self.squared_error = faded(self.squared_error, (y - forecast) ** 2, rate)
        slope, middling = self._slope(), self.means[1]
        if self.count > 1:
            lean = forecast - middling.forecast
            self.variance = faded(self.variance, lean * lean, rate)
            self.covariance = _toward(self.covariance, lean * (y - middling.value), rate)
        for means in self.means:
            expected = means.expected(forecast, slope) if self.count > 1 else forecast
            means.loss = faded(means.loss, (y - expected) ** 2, rate)
            means.value = _toward(means.value, y, max(young, means.rate))
            means.forecast = _toward(means.forecast, forecast, max(young, means.rate))

    def gap(self, forecast: float) -> float:
        """What to add to each of some forecasts, whose mean is given, for the sum to be right."""
        trust = self._trust()
        if not trust:
            return 0.0
        least = self._least_loss()
        total = weights = 0.0
        for means in self.means:
            behind = _KEENNESS * self._span() * (means.loss - least) / (least + _TINY)
            weight = 1 / (1 + behind * behind)
            total += weight * means.expected(forecast, self._slope())
            weights += weight
        return trust * (total / weights - forecast)

    def is_slow_seller(self) -> bool:
        return self.unforeseen > _UNFORESEEN * self.sales or (
            self.idle > _IDLE and self._least_loss() < _CLEARLY_BETTER * self.squared_error
        )

    def sale(self, tail: float) -> float:
        """The size of a slow seller's sale, if one is too likely to lie outside an interval."""
        return self.size if self.sales > tail and self.is_slow_seller() else -math.inf

    def least_error(self, total: float) -> float:
        """How far off a slow seller's total must be expected to be, by the chance of its sales."""
        variance = abs(total) * self.size * max(1 - self.sales, 0.0)
        return math.sqrt(variance) if self.is_slow_seller() else 0.0

    def _least_loss(self) -> float:
        return min(self.means[0].loss, self.means[1].loss, self.means[2].loss)

    def _trust(self) -> float:
        if self.is_slow_seller():
            return 1.0
        error = self.means[0].value - self.means[0].forecast
        evidence, bar = self._span() * error * error, _SIGNIFICANT**2 * self.squared_error
        if evidence <= bar or (self.above if error > 0 else self.below) > _LOPSIDED:
            return 0.0
        return 1 - (bar / evidence) ** 4

    def _slope(self) -> float:
        return min(max(self.covariance / self.variance, 0.0), 1.0) if self.variance else 1.0

    def _span(self) -> float:
        """The number of values that the lasting means are worth."""
        return min(self.count, 2 / _LASTING)


@compiled
def _toward(mean: float, value: float, rate: float) -> float:
    """As `faded`, for a mean of either sign."""
    mean += rate * (value - mean)
    return mean if abs(mean) > _DUST else 0.0


def new_skew() -> Skew:
    return Skew(means=[Means(rate=rate) for rate in _RATES])
