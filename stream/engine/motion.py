"""How a series itself moves, which tells a fault of the series from a fault of its model.

A model that an outlier has misled, or that lags behind a ramp, errs again and again. Those errors
widen the interval, as the forecasts really are worse, but only what is new in them raises an alarm.
"""

import math

from stream.engine.errors import SLOW, faded, weight
from stream.models.core import State, inlined


class Motion(State):
    """The last change of the value and the last error, with two running means.

    `pace` is the mean size of a change. `bend` is that of the difference between two changes, and
    so the mean error of a straight line through the last two values.
    """

    count: int = 0
    change: float = 0.0
    error: float = 0.0
    pace: float = 0.0
    bend: float = 0.0

    @inlined
    def add(self, change: float, error: float) -> None:
        if self.count:
            self.bend = faded(self.bend, abs(change - self.change), weight(self.count, SLOW))
        self.count += 1
        self.pace = faded(self.pace, abs(change), weight(self.count, SLOW))
        self.change, self.error = change, error

    def novelty(self, change: float, error: float) -> float:
        """How much of an error is news: little if the value, its slope or the error is as before.

        Each is a difference of two noisy numbers, and is scaled to the noise of one.
        """
        return min(abs(change), abs(change - self.change), abs(error - self.error)) / math.sqrt(2)
