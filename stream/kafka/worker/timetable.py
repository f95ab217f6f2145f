"""In which hours of the week a series reports, and so how long a silence of its may be chance.

A step that is busy with probability p is empty with 1 - p, so each empty step adds -ln(1 - p) to
the evidence that the series has stopped. Closed hours add nothing, and sparse ones add little.
"""

import math
import struct
from typing import Self

import numpy as np
from numpy.typing import NDArray

from stream.models.core.duration import DAY, HOUR, WEEK

MISSED_STEPS = 3
SUREST = 0.95
EVIDENCE = -MISSED_STEPS * math.log(1 - SUREST)
"""That of three steps missed where one is all but certain: a chance of about 1 in 8,000."""
HALF_LIFE = 4 * WEEK
LONGEST_LULL = 8 * DAY
"""A longer gap is an outage, and says nothing of the week."""

_HOURS = WEEK // HOUR
_BY_DAY = WEEK // DAY, DAY // HOUR
_MOST_STEPS = 10**6
_TINY = 1e-9
_PRIOR_STEPS = 0.5
"""How much the same hour of other days counts, in steps."""
_KEPT_OF_AN_EMPTY_HOUR = 0.25
"""An hour with no reading at all outweighs its past, so one open Saturday is soon forgotten."""
_THROUGH = struct.Struct(">q")

Hours = NDArray[np.float64]


class Timetable:
    """The `busy` and `idle` time in each hour of the week, in UTC, up to the time `through`.

    Only gaps are reported to it. All steps between them were busy.
    """

    def __init__(self, through: int) -> None:
        self.through = through
        self.busy: Hours = np.zeros(_HOURS)
        self.idle: Hours = np.zeros(_HOURS)

    def note_gap(self, before: int, after: int, step: int) -> None:
        """Take in that no step was busy between these two. A gap that is known is passed over."""
        if before < self.through:
            return
        fading = 0.5 ** ((after - step - self.through) / HALF_LIFE)
        self.busy, self.idle = self._busy_until(before, step) * fading, self.idle * fading
        if after - before <= LONGEST_LULL:
            idle = _by_hour(before, after - step, step)
            self.idle += idle
            if 2 * step <= HOUR:
                self.busy[idle >= 1] *= _KEPT_OF_AN_EMPTY_HOUR
        self.through = after - step

    def patience(self, last: int, step: int) -> int:
        """How long after its `last` reading the series is silent beyond doubt."""
        busy = self._busy_until(last, step)
        overall = busy.sum() / max(busy.sum() + self.idle.sum(), _TINY)
        # Steps that are busy too seldom to show in any one hour still add up in the end.
        enough = min(math.ceil(EVIDENCE / max(overall, _TINY)), _MOST_STEPS)
        longest = max(LONGEST_LULL, step * enough)
        hours, steps = _steps(last, last + min(longest, HALF_LIFE), step)
        weights = -np.log1p(-np.minimum(self._chances(busy, overall, step), SUREST))[hours]
        evidence = np.cumsum(steps * weights)
        hour = int(np.searchsorted(evidence, EVIDENCE - _TINY))
        if hour == len(hours):
            return longest
        spare = int((evidence[hour] - EVIDENCE) / weights[hour] + 1e-6)
        return (int(steps[: hour + 1].sum()) - spare) * step

    def pack(self) -> bytes:
        return _THROUGH.pack(self.through) + np.array([self.busy, self.idle], ">f2").tobytes()

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        table = cls(*_THROUGH.unpack_from(data))
        hours = np.frombuffer(data, ">f2", offset=_THROUGH.size).astype(np.float64)
        table.busy, table.idle = hours.reshape(2, _HOURS)
        return table

    def _busy_until(self, time: int, step: int) -> Hours:
        start = max(self.through, time - HALF_LIFE // step * step)
        return self.busy + _by_hour(start, time, step)

    def _chances(self, busy: Hours, overall: float, step: int) -> Hours:
        """The chance that a step is busy. An hour not yet seen is like the same on other days.

        Each hour takes the least of itself and its neighbours, which allows for a shop that
        closes at half past, and for summer time.
        """
        seen, prior = busy + self.idle, _PRIOR_STEPS * step / HOUR
        with np.errstate(invalid="ignore"):
            daily = np.resize(busy.reshape(_BY_DAY).sum(0) / seen.reshape(_BY_DAY).sum(0), _HOURS)
        own = np.where(busy > 0, (busy + prior * daily) / (seen + prior), 0)
        own = np.where(seen > 0, own, daily)
        least = np.fmin.reduce([np.roll(own, shift) for shift in (-1, 0, 1)])
        result: NDArray[np.float64] = np.nan_to_num(least, nan=overall)
        return result


def _steps(start: int, end: int, step: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The hours of the week from `start` to `end`, and the steps after `start` within each."""
    hours = np.arange(start // HOUR, max(start, end + step // 2) // HOUR + 1)
    reached = np.minimum((hours + 1) * HOUR - 1, end + step // 2)
    return hours % _HOURS, np.diff(np.maximum(reached - start, 0) // step, prepend=0)


def _by_hour(start: int, end: int, step: int) -> Hours:
    hours, steps = _steps(start, end, step)
    return np.bincount(hours, steps, _HOURS) * step / HOUR
