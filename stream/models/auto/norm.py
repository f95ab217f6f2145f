"""The value that is normal for a time of the day or the week.

A season holds changes, and so goes on from wherever the series is. A norm holds values, and says
where the series will be once the present has worn off.
"""

import math
from typing import Final

import numpy as np

from stream.models.auto.lanes import LARGEST_SINGLE, clip
from stream.models.core import State, Vector32, inlined

_SPREAD_SPAN, _SPREAD_LIMIT = 50, 5.0
"""The spread is a mean of at least this many errors, each counting up to so many spreads."""
_LEAST_SPREAD = 0.05
"""A share of the experts' scale, which lets a spread of 0 grow again."""


class Norm(State):
    """A cycle's values, less an `origin` that spares their precision; NaN where none has come.

    `rate` is in slots a step: 1 at most, and 0 for no norm. An error counts up to `reach` times
    their `spread`. The `anomaly` is how far the series has lately been above the norm, and `rise`
    sums the changes of the mean value.

    A visit to a `place` has a `run` of values with a `total`. Its slot learns only when the visit
    is over, so that it is never judged on values that it has just seen.
    """

    period: Final[float]
    rate: Final[float]
    gain: Final[float]
    reach: Final[float]
    values: Vector32
    origin: float = 0.0
    errors: int = 0
    spread: float = 0.0
    anomaly: float = 0.0
    rise: float = 0.0
    place: int = 0
    run: int = 0
    total: float = 0.0

    @inlined
    def at(self, t: int) -> float:
        """The normal value at a time, or NaN if there is none yet."""
        if not self.rate:
            return math.nan
        position = (t + 0.5) * self.rate
        place = math.floor(position)
        slot = self._slot(place)
        value = self.origin + self.values[slot]
        if self.rate < 1:
            value += (position - place - 0.5) * self._slope(slot)
        return value  # type: ignore[no-any-return]

    @inlined
    def learn(self, t: int, y: float, expected: float, anomaly_gain: float, scale: float) -> None:
        """Take in a value, given what `at` said of its time."""
        place = math.floor((t + 0.5) * self.rate)
        if not self.run:
            self.origin = y
        elif place != self.place:
            self._end_visit()
        self.place, self.run = place, self.run + 1
        if math.isnan(expected):
            self.total += y - self.origin
            return
        self.errors += 1
        error, spread = y - expected, self.spread or scale
        size = min(abs(error), _SPREAD_LIMIT * spread)
        spread += (size - spread) / min(self.errors, max(2 * self.period, _SPREAD_SPAN))
        self.spread = max(spread, _LEAST_SPREAD * scale)
        limit = self.reach * self.spread
        self.total += clip(error, limit)
        self.anomaly += anomaly_gain * clip((1 - self.gain) * error - self.anomaly, limit)

    @inlined
    def _end_visit(self) -> None:
        slot, mean = self._slot(self.place), self.total / self.run if self.run > 1 else self.total
        value = float(self.values[slot])
        if math.isnan(value):
            value = mean
        else:
            gain = self.gain
            if self.errors * gain < self.period:  # A young norm is a plain mean of its rounds.
                gain = max(gain, 1 / (2 + int(self.errors / self.period)))
            value, self.rise = value + gain * mean, self.rise + gain * mean / len(self.values)
        self.values[slot], self.total, self.run = clip(value, LARGEST_SINGLE), 0.0, 0

    @inlined
    def _slot(self, place: int) -> int:
        return place % len(self.values) if len(self.values) > 1 else 0

    @inlined
    def _slope(self, slot: int) -> float:
        """Van Leer's limited slope, which keeps a curve smooth and an edge between slots sharp."""
        values = self.values
        before = float(values[slot]) - values[slot - 1]
        after = float(values[slot + 1 - len(values)]) - values[slot]
        return 2 * before * after / (before + after) if before * after > 0 else 0.0


def empty_norm(period: float, most_slots: int, gain: float, reach: float) -> Norm:
    """For a `period` in steps, or 0 for none."""
    slots = min(int(period), most_slots)
    rate, values = slots / period if slots else 0.0, np.full(slots, np.nan, np.float32)
    return Norm(period=period, rate=rate, gain=gain, reach=reach, values=values)
