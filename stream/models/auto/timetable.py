"""Sharp edges at fixed times of day, such as a nightly job or an office that opens.

A season knows such an edge too, but its experts are right in one step of hundreds, which earns them
no weight. And a day of seconds is too long for a season. So edges are kept apart, in a small hash
table, and one that has proved itself speaks for every expert at its time.
"""

import math
from typing import Final

import numpy as np

from stream.models.auto.edge import Edge, empty_edge
from stream.models.auto.lanes import clip
from stream.models.core import IntVector, State, inlined
from stream.models.core.duration import DAY

FAILED = -1.0
"""In place of an edge's usual miss, if it was due and did not come."""

_NONE = -1
_FEWEST_EDGES, _MOST_EDGES, _STEPS_AN_EDGE = 8, 128, 24
_MOST_DAYS = 31
"""A step that meets the same times of day less often than this has no timetable."""
_PROBES = 8
"""The places in which a slot's edges may lie."""
_GOLDEN = 40_503
"""2**16 over the golden ratio, which spreads evenly spaced slots evenly."""
_SHARP = 5.0
"""The least change, in scales, that may be an edge."""
_MARGIN = 2.5
"""The scales by which an edge must beat the experts for that to count."""
_FREE_MISS = 2
"""Beyond this many scales, an edge's error counts double."""
_LONGEST_GAP = 4096
"""The edges within a longer gap are not added up, which bounds the time that a gap takes."""
_KEPT = 0.8


class Timetable(State):
    """`slots[i]` is the step of the day at which `edges[i]` comes.

    `length` is the steps in a day, or 0 for no timetable. If a day has no whole number of them,
    the fewest days that do stand for one. `owed` is the change of an edge that failed to come at
    `owed_at`: when a job does not start, its end is not expected either.
    """

    length: Final[int]
    step: Final[int]
    slots: IntVector
    edges: list[Edge]
    owed: float = 0.0
    owed_at: int = 0

    @inlined
    def expected(self, last_t: int, since: int, t: int, zero: int) -> tuple[bool, float, float]:
        """Whether edges decide the change from `since` to `t`; and its growth and shift."""
        decided, growth, shift = False, 1.0, 0.0
        if not self.length or t - since > _LONGEST_GAP:
            return decided, growth, shift
        for time in range(since + 1, t + 1):
            day, slot = divmod(time, self.length)
            if not self._holds(slot):
                continue
            place, due = self._leading(last_t, time, zero)
            edge = self.edges[place]
            if not (edge.is_proven() and (due or edge.idle_gain >= 0)):
                continue
            decided = True
            if due and not self._is_excused(edge, time):
                if edge.resets():
                    growth, shift = 0.0, edge.value
                else:
                    shift += edge.change_on(day)
        return decided, growth, shift

    @inlined
    def learn(
        self, last_t: int, t: int, zero: int, last: float, y: float, otherwise: float, scale: float
    ) -> float:
        """Take in a value, given the change that the experts expected without the timetable.

        Return the usual miss of the proven edge that has come, 0 if none was due, or `FAILED`.
        """
        if not self.length or t <= last_t:
            return 0.0
        day, slot = divmod(t, self.length)
        change, miss, seen = y - last, 0.0, False
        if self._holds(slot):
            miss = self._score(last_t, t, zero, change, otherwise, scale)
            seen = self._recognise(slot, day, self._date(t, zero), change, y)
        if not seen and min(abs(change), abs(change - otherwise)) > _SHARP * scale:
            self._admit(slot, day, change, y)
            if change * self.owed > 0:
                self.owed = 0.0
        return miss

    def _score(
        self, last_t: int, t: int, zero: int, change: float, otherwise: float, scale: float
    ) -> float:
        """Note what the slot's leading edge has saved or cost, and answer as `learn` does."""
        place, due = self._leading(last_t, t, zero)
        edge, rival = self.edges[place], abs(change - otherwise)
        if edge.sightings < 2:
            return 0.0
        if due and self._is_excused(edge, t):
            edge.failures += 1
            return 0.0
        limit = abs(edge.change)
        if not due:
            edge.idle_gain = _KEPT * edge.idle_gain + clip(rival - abs(change), limit)
            return 0.0
        proven, own = edge.is_proven(), abs(change - edge.change_on(t // self.length))
        # An edge that varies in size is left to the seasons, which can scale it with the level.
        saved = rival - own - max(own - _FREE_MISS * scale, 0.0) - _MARGIN * scale
        edge.due_gain = _KEPT * edge.due_gain + clip(saved, limit)
        if own < abs(change):
            return edge.miss() if proven else 0.0
        edge.failures += 1
        if proven or edge.failures > 1:
            self.owed, self.owed_at = edge.change, t
        return FAILED if proven else 0.0

    def _recognise(self, slot: int, day: int, date: int, change: float, y: float) -> bool:
        """Credit a change to the slot's edge that is nearest in size, if any is like it."""
        nearest, distance = _NONE, np.inf
        for place in self._places(slot):
            edge = self.edges[place]
            apart = abs(change - edge.change)
            if self.slots[place] == slot and edge.is_like(change) and apart < distance:
                nearest, distance = place, apart
        if nearest != _NONE:
            self.edges[nearest].see(day, date, change, y)
        return nearest != _NONE

    def _admit(self, slot: int, day: int, change: float, y: float) -> None:
        """Give a new edge the place of the least worthy, if it is worth more."""
        weakest, least = _NONE, abs(change)
        for place in self._places(slot):
            if self.edges[place].worth(day) < least:
                weakest, least = place, self.edges[place].worth(day)
        if weakest != _NONE:
            self.slots[weakest] = slot
            self.edges[weakest].begin(day, change, y)

    def _leading(self, last_t: int, t: int, zero: int) -> tuple[int, bool]:
        """The place of the edge that speaks for a slot, and whether it is due at `t`."""
        day, slot = divmod(t, self.length)
        known = (last_t - slot) // self.length
        leader, best = _NONE, (False, 0)
        for place in self._places(slot):
            if self.slots[place] == slot:
                edge = self.edges[place]
                due = edge.sightings > 1 and edge.is_due(day, self._date(t, zero), known)
                if leader == _NONE or (due, edge.sightings) > best:
                    leader, best = place, (due, edge.sightings)
        return leader, best[0]

    def _is_excused(self, edge: Edge, t: int) -> bool:
        """Whether an edge would only undo one that has failed to come within the last day."""
        return 0 < t - self.owed_at < self.length and edge.is_like(-self.owed)

    def _date(self, t: int, zero: int) -> int:
        return (zero + t * self.step) // DAY

    @inlined
    def _holds(self, slot: int) -> bool:
        holds = False
        for place in self._places(slot):
            holds |= self.slots[place] == slot
        return holds

    @inlined
    def _places(self, slot: int) -> range:
        first = (slot * _GOLDEN & 0xFFFF) * (len(self.slots) - _PROBES + 1) >> 16
        return range(first, first + _PROBES)


def empty_timetable(step: int) -> Timetable:
    """For a step in microseconds. One of 0, or of a day or more, gets a timetable with no room."""
    span = math.lcm(step, DAY)
    length = span // step if 0 < step < DAY and span <= _MOST_DAYS * DAY else 0
    room = min(max(length // _STEPS_AN_EDGE, _FEWEST_EDGES), _MOST_EDGES) if length else 0
    edges = [empty_edge() for _ in range(room)]
    return Timetable(
        length=length, step=step if length else 0, slots=np.full(room, _NONE), edges=edges
    )
