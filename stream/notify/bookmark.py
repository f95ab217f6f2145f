"""How far a receiver has been told: a stored format, so it changes only with its version.

    {"version": 1, "partitions": {"0": {"next": 12, "stamp_ms": 1772359200000, "owed": [7]}}}

Each record before the offset `next` has been dealt with, except those at the offsets `owed`.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

import msgspec

MOST_OWED = 50_000
"""More would not fit a record. Past this many, a restart repeats messages and still loses none."""


class Place(NamedTuple):
    """Where a record is on the topic of incidents, and when it was published."""

    partition: int
    offset: int
    stamp_ms: int


class _Mark(msgspec.Struct):
    next: int
    stamp_ms: int
    """The latest timestamp before `next`. A topic that is made anew uses its offsets again."""
    owed: set[int]


class Bookmark(msgspec.Struct):
    version: Literal[1]
    partitions: dict[int, _Mark]

    @classmethod
    def after(cls, ends: Iterable[Place], owed: Iterable[Place]) -> Self:
        """From the last record read in each partition, and those that are yet to be told."""
        marks = {end.partition: _Mark(end.offset + 1, end.stamp_ms, set()) for end in ends}
        for count, place in enumerate(owed):
            mark = marks[place.partition]
            if count < MOST_OWED:
                mark.owed.add(place.offset)
            else:
                mark.next = min(mark.next, place.offset)
        return cls(1, marks)

    @classmethod
    def parse(cls, text: bytes) -> Self:
        """Raises `ValueError` if it is damaged, or from a later release."""
        return msgspec.json.decode(text, type=cls)

    def text(self) -> bytes:
        return msgspec.json.encode(self)

    def covers(self, place: Place) -> bool:
        mark = self.partitions.get(place.partition)
        return (
            mark is not None
            and place.offset < mark.next
            and place.stamp_ms <= mark.stamp_ms
            and place.offset not in mark.owed
        )
