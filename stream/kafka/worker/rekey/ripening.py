"""When a record has waited long enough for the other partitions. No I/O; moments are passed in.

A record is ripe once every partition has been read up to `wait` seconds after it was first seen.
One that is idle is read up to the present by each look at it, so it holds nothing back for longer.
One with a backlog need not be: the merge sees enough of what it has.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple


class Sighting(NamedTuple):
    """An offset in each partition, at a moment of the wall clock."""

    moment: float
    offsets: list[int]


class Ripening:
    def __init__(self, wait: float) -> None:
        self.complete = 0.0
        """A moment such that all that was written before it has been merged."""
        self._wait = wait
        self._ends: deque[Sighting] = deque()
        self._read: deque[Sighting] = deque()

    def see(self, now: float, ends: list[int]) -> None:
        """Take note of where the partitions end."""
        if not self._ends or self._ends[-1].offsets != ends:
            self._ends.append(Sighting(now, ends))

    def ripe(self, read_until: float) -> list[int] | None:
        """The offsets below which records may go, given a moment that all has been read up to."""
        while len(self._ends) > 1 and self._ends[1].moment + self._wait <= read_until:
            self._ends.popleft()
        moment, offsets = self._ends[0] if self._ends else (math.inf, [])
        return offsets if moment + self._wait <= read_until else None

    def follow(self, read: Sighting, merged: Sequence[int]) -> None:
        """Take note that all from before a moment lies below `read`, and of what is merged."""
        if self._read and self._read[-1].offsets == read.offsets:
            self._read.pop()
        if not self._read or read.moment > self._read[-1].moment:
            self._read.append(read)
        while self._read and all(map(int.__ge__, merged, self._read[0].offsets)):
            self.complete = max(self.complete, self._read.popleft().moment)
