"""Calendar arithmetic for compiled code: months, and a zone's wall clock."""

import functools
from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Final
from zoneinfo import ZoneInfo

import numpy as np

from stream.engine.batch import EARLIEST
from stream.models.core import IntVector, State, compiled
from stream.models.core.duration import DAY, SECOND
from stream.models.core.months import month_of, month_start

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SCANNED = range(-70 * 366 * 86_400, 130 * 366 * 86_400, 6 * 86_400)
"""Where to look for clock changes, in seconds: from 1900 to 2100, at most one in six days."""


def rfc3339(time: int) -> str:
    return (_EPOCH + timedelta(microseconds=int(time))).isoformat().replace("+00:00", "Z")


@compiled
def day_of_month(time: int, usual: int) -> int:
    """The day, from 0. A month's last day stands for the `usual` one, if the month lacks that."""
    month = month_of(time)
    day = (time - month_start(month)) // DAY
    return max(day, usual) if time + DAY >= month_start(month + 1) else day


@compiled
def add_months(time: int, months: int, day: int) -> int:
    """The same time of day, on `day` of a later month or else on its last."""
    month = month_of(time) + months
    return min(month_start(month) + day * DAY, month_start(month + 1) - DAY) + time % DAY


class Zone(State):
    """A time zone, as the instants when its offset from UTC changes."""

    changes: Final[IntVector]
    offsets: Final[IntVector]

    def offset(self, time: int) -> int:
        low, high = 0, len(self.changes)
        while high - low > 1:
            middle = (low + high) // 2
            if self.changes[middle] <= time:
                low = middle
            else:
                high = middle
        return int(self.offsets[low])

    def local(self, time: int) -> int:
        return time + self.offset(time)

    def utc(self, local: int) -> int:
        """The first instant when the wall clock shows this, or would have but for a change."""
        before, after = self.offset(local - DAY), self.offset(local + DAY)
        if self.offset(local - before) != before and self.offset(local - after) == after:
            return local - after
        return local - before


@functools.cache
def zone_named(name: str) -> Zone:
    zone = ZoneInfo(name)

    def offset(second: int) -> int:
        moment = (_EPOCH + timedelta(seconds=second)).astimezone(zone)
        return (moment.utcoffset() or timedelta()) // timedelta(microseconds=1)

    def change(start: int, end: int) -> int:
        return start + bisect_left(range(start, end), True, key=lambda s: offset(s) == offset(end))

    scan = [(second, offset(second)) for second in (_SCANNED if name != "UTC" else [0])]
    found = [(change(a, b) * SECOND, new) for (a, old), (b, new) in pairwise(scan) if new != old]
    changes, offsets = np.array([(EARLIEST, scan[0][1]), *found]).T
    return Zone(changes=changes, offsets=offsets)
