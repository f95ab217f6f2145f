"""Holidays and events as compiled code looks them up: spans of the wall clock, each with a key."""

from collections.abc import Iterable
from typing import Annotated, Final

import numpy as np

from stream.engine.features.plans import count_before
from stream.models.core import IntVector, State, Vector, Within
from stream.models.core.duration import DAY, MEAN_MONTH
from stream.models.core.lowering import at
from stream.models.core.months import month_of, month_start

IGNORE, DAY_OFF = -1.0, -2.0
"""Keys that are no label's: a span to be ignored, and a holiday of any kind."""
MOST_AT_ONCE = 16
"""The labels that one step has room for."""


class Spans(State):
    """In order of their starts. `reach` is the latest end so far."""

    starts: Final[IntVector]
    ends: Final[IntVector]
    reach: Final[IntVector]
    keys: Final[Vector]


class Occasion(State):
    """What the calendar has for one step: labels, each with the share of it that the step holds."""

    holidays_at: Final[int] = 0
    movable_at: Final[int] = 0
    """The holidays that differ from year to year, for steps of months."""
    events_at: Final[int] = 0
    keys: Vector
    shares: Vector
    count: Annotated[int, Within("keys", inclusive=True)] = 0
    day_off: float = 0.0
    is_ignored: bool = False

    def clear(self) -> None:
        self.count, self.day_off, self.is_ignored = 0, 0.0, False

    def turn_to(self, local: int, step: int) -> None:
        """A reading stands for the step that begins with it, or with its day or its month."""
        start = local - local % DAY if step >= DAY else local
        end, holidays_at = start + max(step, 1), self.holidays_at
        if step and step % MEAN_MONTH == 0:
            month, holidays_at = month_of(local), self.movable_at
            start, end = month_start(month), month_start(month + step // MEAN_MONTH)
        self.clear()
        for address in (holidays_at, self.events_at):
            if address:
                self._gather(at(Spans, address), start, end)
        self.day_off *= step <= DAY

    def share_of(self, key: float) -> float:
        for place in range(self.count):
            if self.keys[place] == key:
                return float(self.shares[place])
        return 0.0

    def _gather(self, spans: Spans, start: int, end: int) -> None:
        last = first = count_before(spans.starts, len(spans.starts), end)
        while first and spans.reach[first - 1] > start:
            first -= 1
        for span in range(first, last):
            overlap = min(end, spans.ends[span]) - max(start, spans.starts[span])
            if overlap > 0:
                share = overlap / min(end - start, spans.ends[span] - spans.starts[span])
                self._add(spans.keys[span], share, max((end - start) / DAY, 1.0))

    def _add(self, key: float, share: float, most: float) -> None:
        if key < 0:
            self.is_ignored |= key == IGNORE
            self.day_off += share * (key == DAY_OFF)
            return
        for place in range(self.count):
            if self.keys[place] == key:
                self.shares[place] = min(self.shares[place] + share, most)
                return
        if self.count < MOST_AT_ONCE:
            self.keys[self.count], self.shares[self.count] = key, share
            self.count += 1


def new_occasion() -> Occasion:
    return Occasion(keys=np.zeros(MOST_AT_ONCE), shares=np.zeros(MOST_AT_ONCE))


def new_spans(spans: Iterable[tuple[int, int, float]]) -> Spans:
    ordered = sorted(spans, key=lambda span: span[0])
    table = np.array(ordered, [("start", np.int64), ("end", np.int64), ("key", np.float64)])
    ends = np.maximum(table["end"], table["start"] + 1)
    reach = np.maximum.accumulate(ends)
    return Spans(starts=table["start"], ends=ends, reach=reach, keys=table["key"])
