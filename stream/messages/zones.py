"""Wall-clock times to UTC, through the hour that repeats and the hour that is skipped.

A skipped time is read as by a clock that has not been put forward yet: 02:30 is 03:30.
"""

from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import EARLIEST, LATEST, NO_TIME
from stream.messages.epochs import EPOCH, MICROSECOND

_DAY = 86_400_000_000


def to_utc(wall: int, zone: str, near: int = NO_TIME) -> int:
    """One time. Of a repeated hour it is the first pass, unless the second is just about `near`."""
    if zone == "UTC":
        return wall
    first, second = (wall - _offset(wall, zone, fold) for fold in (0, 1))
    return second if 2 * abs(near - second) < second - first else first


@dataclass
class _Passes:
    """The readings of one series in one repeated hour."""

    latest: int
    stepped_back: bool = False
    seen: dict[int, bool] = field(default_factory=dict)

    def is_later(self, wall: int) -> bool:
        """Whether this reading belongs to the pass that the log gives second."""
        self.stepped_back |= wall < self.latest
        self.latest = wall
        self.seen[wall] = not self.seen[wall] if wall in self.seen else self.stepped_back
        return self.seen[wall]


class WallClock:
    """Converts a log's times, chunk after chunk in the log's order.

    In a repeated hour, a series' second pass begins where its clock steps back or repeats itself.
    """

    def __init__(self, zone: str, newest_first: bool = False) -> None:
        self._zone = zone
        self._newest_first = newest_first
        self._passes: dict[tuple[int, int], _Passes] = {}

    def to_utc(
        self, wall: NDArray[np.int64], series: NDArray[np.integer] | None = None
    ) -> NDArray[np.int64]:
        """`series` numbers each row's series, alike in every chunk. `NO_TIME` stays as it is."""
        if self._zone == "UTC":
            return wall
        known = wall != NO_TIME
        days, day_of = np.unique(np.where(known, wall // _DAY, 0), return_inverse=True)
        steady = [self._steady_offset(day) for day in days.tolist()]
        offsets = np.array([offset or 0 for offset in steady], np.int64)[day_of]
        changing = np.array([offset is None for offset in steady], np.bool_)[day_of]
        for row in np.flatnonzero(changing & known).tolist():
            number = 0 if series is None else int(series[row])
            offsets[row] = self._changing_offset(int(wall[row]), number)
        return np.where(known, wall - offsets, NO_TIME)

    def _steady_offset(self, day: int) -> int | None:
        """None if the clocks change on this day."""
        start = _offset(day * _DAY, self._zone, 0)
        return start if start == _offset((day + 1) * _DAY, self._zone, 1) else None

    def _changing_offset(self, wall: int, series: int) -> int:
        first, second = _offset(wall, self._zone, 0), _offset(wall, self._zone, 1)
        if first <= second:
            return first
        onward = -wall if self._newest_first else wall
        passes = self._passes.setdefault((series, wall // _DAY), _Passes(onward))
        return second if passes.is_later(onward) != self._newest_first else first


def _offset(wall: int, zone: str, fold: int) -> int:
    clock = EPOCH + min(max(wall, EARLIEST), LATEST) * MICROSECOND
    offset = ZoneInfo(zone).utcoffset(clock.replace(tzinfo=None, fold=fold))
    return offset // MICROSECOND if offset else 0
