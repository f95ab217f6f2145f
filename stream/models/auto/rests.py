"""The times at which a series holds exactly one value, as solar power is 0 each night."""

from typing import Annotated, Final

import numpy as np
from numpy.typing import NDArray

from stream.models.core import State, Vector, inlined
from stream.models.core.fields import Buffer

Counts = Annotated[NDArray[np.uint8], Buffer("uint8", 1)]

_WEEK = 7
_ROUNDS = 3
"""The days or weeks in a row for which a time must have been at rest."""
_STRAY = 0.05
"""Rests are believed while a series moves in them by less than this share of its usual."""
_MOST_VOTES = 500
_SHORTEST_MEMORY = 50
"""The distances from the resting value are means over a day, or this many steps if that is more."""
_FINEST_DAY, _FINEST_WEEK = 8640, 96
"""The most parts that a day is cut into, for the runs of days and for those of weeks."""


class Runs(State):
    """For each part of a cycle, `width` steps long, the rounds in a row that it was at rest."""

    width: Final[int]
    counts: Counts
    part: int = 0

    def at(self, t: int) -> int:
        return int(self.counts[t // self.width % len(self.counts)])

    def add(self, t: int, rested: bool) -> None:
        part = t // self.width
        place = part % len(self.counts)
        self.counts[place] = min(self.counts[place] + (part != self.part), _WEEK) if rested else 0
        self.part = part


class Rests(State):
    """When the series is at `value`. A run of `weeks` starts at 1, so 0 means seen to move.

    `moved` and `strayed` are its mean distances from the value, at all times and during rests.
    `broken` says that the last value should have been at rest, and was not. `restless` counts
    the values since one was.
    """

    days: Runs
    weeks: Runs
    rate: Final[float]
    value: float = 0.0
    votes: int = 0
    moved: float = 0.0
    strayed: float = 0.0
    broken: bool = False
    restless: int = 0

    @inlined
    def impose(self, t: int, out: Vector) -> None:
        """Put the value in each forecast from `t` on that falls in a rest."""
        if self._has_none() or not self.strayed < _STRAY * self.moved:
            return
        broken = self.broken
        for h in range(len(out)):
            resting = self._is_resting(t + h)
            broken &= resting
            if resting and not broken:
                out[h] = self.value

    @inlined
    def learn(self, t: int, last: float, y: float) -> None:
        if y == last:
            self._vote(y)
        distance = abs(y - self.value)
        self.moved += self.rate * (distance - self.moved)
        self.restless = self.restless + 1 if distance else 0
        if self._has_none():
            return
        resting = self._is_resting(t)
        if resting:
            self.strayed += self.rate * (distance - self.strayed)
        self.broken = resting and distance > 0
        self.days.add(t, not distance)
        self.weeks.add(t, not distance)

    def _has_none(self) -> bool:
        """After a whole week on the move every run is 0, and the work can be spared."""
        return not self.days.width or self.restless > self.weeks.width * len(self.weeks.counts)

    def _is_resting(self, t: int) -> bool:
        """Whether this time was at rest on the last seven days, or in the last three weeks.

        Three days are enough if it has not been seen to move on this weekday.
        """
        days, weeks = self.days.at(t), self.weeks.at(t)
        return days == _WEEK or weeks > _ROUNDS or (days >= _ROUNDS and weeks > 0)

    def _vote(self, held: float) -> None:
        """Keep the value that is held most often, by Boyer and Moore's majority vote."""
        self.votes = min(self.votes + (1 if held == self.value else -1), _MOST_VOTES)
        if self.votes < 0:
            self.value, self.votes, self.strayed = held, 0, self.moved


def empty_rests(steps_a_day: int) -> Rests:
    """With no steps in a day there are no rests."""

    def runs(most_parts: int, days: int, first: int) -> Runs:
        fitting = (n for n in range(min(most_parts, steps_a_day), 0, -1) if not steps_a_day % n)
        parts = next(fitting, 1)
        return Runs(width=steps_a_day // parts, counts=np.full(days * parts, first, np.uint8))

    days, weeks = runs(_FINEST_DAY, 1, 0), runs(_FINEST_WEEK, _WEEK, 1)
    return Rests(days=days, weeks=weeks, rate=1 / max(steps_a_day, _SHORTEST_MEMORY))
