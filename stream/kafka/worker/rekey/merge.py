"""One order for the records of all partitions, in which each series goes forward in time. No I/O.

Each partition keeps its own order, so an offset says how much of it has been merged. Among their
first records, the earliest goes next. But if another partition holds an earlier reading of its
series, that partition goes first. So series need not share a clock, and a wrong one harms no other.
"""

import heapq
from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, repeat

import msgspec
import numpy as np

from stream.engine.batch import LATEST, NO_TIME, Observations
from stream.kafka.client.reader import Records
from stream.kafka.worker.rekey import blocks
from stream.kafka.worker.rekey.blocks import PLANNED, SERIES, TIME, Row
from stream.messages import limits
from stream.messages.rejection import Rejection

LOOK_AHEAD, LEAST_LOOK_AHEAD = 96_000, 500
"""The readings of a backlog that are in view: in all partitions together, and in each at least."""
_NEIGHBOURS = 15
_ROW_BYTES = 300
"""About what a held reading takes. A held rejection weighs as many readings as its payload."""
_LANE_BITS = 16


class Entry(msgspec.Struct, order=True, gc=False):
    """One record. Entries sort by priority."""

    time: int
    """That of its earliest reading."""
    stamp: int
    lane: int
    offset: int
    rows: list[Row]


@dataclass(eq=False)
class Lane:
    """The records of one partition that have been read, and not yet merged."""

    end: int
    """The offset that has been read up to."""
    entries: deque[Entry] = field(default_factory=deque)
    rejections: dict[int, list[Rejection]] = field(default_factory=dict)
    weight: int = 0
    """What it holds, in readings."""

    @property
    def position(self) -> int:
        return self.entries[0].offset if self.entries else self.end


class Merge:
    """Begins at these offsets, one for each partition."""

    def __init__(self, positions: Sequence[int]) -> None:
        self.lanes = [Lane(position) for position in positions]
        self.depth = max(LEAST_LOOK_AHEAD, LOOK_AHEAD // len(positions))
        """A lane that holds more than this shows enough of a backlog for the others to go on."""
        # For each series, its held readings as -(time, lane): the earliest is last, and pops fast.
        self._pending: defaultdict[str, list[int]] = defaultdict(list)

    @property
    def positions(self) -> list[int]:
        return [lane.position for lane in self.lanes]

    def add(self, records: Records, batch: Observations, rejections: list[Rejection]) -> None:
        """Hold records, given what they decode to."""
        number, lane, pending = records.partition, self.lanes[records.partition], self._pending
        rows = blocks.rows(batch, number)
        for row in rows:
            if not row[PLANNED]:
                insort(pending[row[SERIES]], -(row[TIME] << _LANE_BITS | number))
        for rejection in rejections:
            lane.rejections.setdefault(rejection.origin, []).append(
                blocks.placed(rejection, number)
            )
        starts = np.searchsorted(batch.origin, records.offsets).tolist()
        groups = [
            rows[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=False)
        ]
        times = _earliest(batch, records)
        lane.entries += map(
            Entry, times, records.timestamps, repeat(number), records.offsets, groups
        )
        lane.weight += len(rows) + _weight(rejections)
        lane.end = records.end

    def release(self, ripe: Sequence[int], most: int) -> tuple[list[Row], list[Rejection]]:
        """The next readings and rejections, about `most` at most, from before the `ripe` offsets.

        It stops where a lane of a backlog has to be filled again.
        """
        rows: list[Row] = []
        rejections: list[Rejection] = []
        floors = [self.depth if lane.weight > self.depth else -1 for lane in self.lanes]
        heads = sorted(lane.entries[0] for lane in self.lanes if lane.entries)
        while heads and most > 0:
            first = heads[0]
            entry = first if self._blocker(first) is None else self._unblocked(first)
            number, lane = entry.lane, self.lanes[entry.lane]
            if entry.offset >= ripe[number]:
                if floors[number] >= 0:
                    break
                heapq.heappop(heads)
                continue
            most -= self._take(lane, rows, rejections)
            if lane.weight <= floors[number]:
                break
            if entry is first and lane.entries:
                heapq.heapreplace(heads, lane.entries[0])
            else:
                queues = (self.lanes[head.lane].entries for head in heads)
                heads = sorted(queue[0] for queue in queues if queue)
        return rows, rejections

    def _blocker(self, entry: Entry) -> int | None:
        """Another lane that holds the earliest reading of one of this record's series."""
        for row in entry.rows:
            if not row[PLANNED]:
                time, number = divmod(-self._pending[row[SERIES]][-1], 1 << _LANE_BITS)
                if number != entry.lane and time < row[TIME]:
                    return number
        return None

    def _unblocked(self, entry: Entry) -> Entry:
        """The head that has to go before this one can.

        Heads wait for each other in a circle only if some reading was sent out of order. One whose
        clock is ahead of the records behind it then goes first, or else the earliest.
        """
        waiting: list[Entry] = []
        while entry not in waiting:
            if (number := self._blocker(entry)) is None:
                return entry
            waiting.append(entry)
            entry = self.lanes[number].entries[0]
        circle = waiting[waiting.index(entry) :]
        second_sent = sorted(head.stamp for head in circle)[1]
        return min(circle, key=lambda head: (not self._is_ahead(head, second_sent), head))

    def _is_ahead(self, head: Entry, second_sent: int) -> bool:
        """One earlier record behind it may itself be late, unless this head was sent first."""
        behind = list(islice(self.lanes[head.lane].entries, 1, 1 + _NEIGHBOURS))
        earlier = sum(NO_TIME < entry.time < head.time for entry in behind)
        return earlier > (0 if head.stamp < second_sent else len(behind) // 2)

    def _take(self, lane: Lane, rows: list[Row], rejections: list[Rejection]) -> int:
        """Move a lane's first record to these lists, and return its weight."""
        entry = lane.entries.popleft()
        number, offset, own = entry.lane, entry.offset, entry.rows
        for row in own:
            if not row[PLANNED]:
                pending = self._pending[row[SERIES]]
                del pending[bisect_left(pending, -(row[TIME] << _LANE_BITS | number))]
                if not pending:
                    del self._pending[row[SERIES]]
        rows += own
        weight = len(own)
        if offset in lane.rejections:
            rejections += lane.rejections[offset]
            weight += _weight(lane.rejections.pop(offset))
        lane.weight -= weight
        return weight


def _earliest(batch: Observations, records: Records) -> list[int]:
    """A record of only plans or rejections has no time, and so follows the one before it."""
    readings = batch if batch.planned is None else batch[~batch.planned]
    times = np.full(len(records), LATEST + 1)
    np.minimum.at(times, np.searchsorted(records.offsets, readings.origin), readings.time)
    earliest: list[int] = np.where(times > LATEST, NO_TIME, times).tolist()
    return earliest


def _weight(rejections: list[Rejection]) -> int:
    sizes = (min(len(each.payload or b""), limits.EXCERPT_BYTES) for each in rejections)
    return sum(1 + size // _ROW_BYTES for size in sizes)
