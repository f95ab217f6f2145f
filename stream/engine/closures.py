"""The hours and weekdays on which a series never has readings, learned from gaps that recur.

A gap is a closure once it has come at the same place in three weeks, or in more if the series also
loses readings at random. The step must divide a week.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from stream.models.core import State, inlined, seldom
from stream.models.core.duration import MINUTE, WEEK
from stream.models.core.fields import Buffer

Positions = Annotated[NDArray[np.int32], Buffer("int32", 1)]

KEPT = 16
"""The most gaps remembered: enough for a night and a lunch break on each day."""
SHORTEST = 30 * MINUTE
FEWEST_PASSES, MOST_PASSES = 3, 6
"""Two would not do, as Christmas and New Year's Day are a week apart."""
CHANCE = 1e-4
"""A gap is no closure while lost readings would repeat it more often than this."""
NEVER = 1 << 62

_WEEKS_OF_LOSSES = 16
_FINEST = 1000
"""A week of shorter steps than this, a millisecond, has too many for the tables."""


class Closures(State):
    """Gaps by their place in the week, each with the number of weeks that it has `passed` empty.

    All times are positions on the grid. Any gap may be a closure, and is remembered if there is
    room. A reading within one halves its passes, so a closure outlasts one open Saturday.
    """

    starts: Positions
    lengths: Positions
    passes: Positions
    week: int = 0
    shortest: int = 0
    first: int = NEVER
    last: int = NEVER
    reviewed: int = 0
    next_gap: int = NEVER
    next_closure: int = NEVER
    excused: int = 0
    """How many of the steps just before the last value were closed."""
    steps: float = 0.0
    lost: float = 0.0
    evidence: float = 0.0
    """The empty steps that a gap must have passed, given how many are `lost` at random."""

    def restart(self) -> None:
        for index in range(KEPT):
            self.passes[index] = 0
        self.week = self.excused = 0
        self.first = self.last = self.next_gap = self.next_closure = NEVER
        self.steps = self.lost = 0.0

    @inlined
    def note(self, position: int, step: int) -> None:
        """Take in the position of a value."""
        self.excused = 0
        if self.last == NEVER:
            self._begin(position, step)
        elif position <= self.last:
            return
        elif self.week > 1 and (position > self.last + 1 or position >= self.next_gap):
            self._review(position)
        self.last = position

    @inlined
    def first_open(self, position: int) -> int:
        """The position itself, or the end of the closed hours that begin there."""
        return position if position < self.next_closure else self._past_closures(position)

    @seldom
    def _begin(self, position: int, step: int) -> None:
        self.week = WEEK // step if step >= _FINEST and WEEK % step == 0 else 0
        self.shortest = SHORTEST // step if step else 0
        self.first = self.reviewed = position

    def _is_closure(self, index: int) -> bool:
        passes = int(self.passes[index])
        return passes >= FEWEST_PASSES and passes * int(self.lengths[index]) >= self.evidence

    def _next_start(self, index: int, position: int) -> int:
        return position + (int(self.starts[index]) - position) % self.week

    @seldom
    def _past_closures(self, position: int) -> int:
        for _ in range(KEPT):
            longest, place = 0, position % self.week
            for index in range(KEPT):
                if self.starts[index] == place and self._is_closure(index):
                    longest = max(longest, int(self.lengths[index]))
            if not 0 < longest < self.week:
                break
            position += longest
        return position

    @seldom
    def _review(self, position: int) -> None:
        """Weigh each remembered gap against the steps since the last value."""
        start, length = self.last + 1, position - self.last - 1
        if length >= self.week:
            self.reviewed = position  # An outage says nothing of the week.
        else:
            is_known = self._weigh(start, position)
            if length >= max(self.shortest, 1) and not is_known:
                self._remember(start, length)
            self._count_losses(position, 0 if is_known else length - self.excused)
        self.next_gap = self.next_closure = NEVER
        for index in range(KEPT):
            if self.passes[index]:
                coming = self._next_start(index, position + 1)
                self.next_gap = min(self.next_gap, coming)
                if self._is_closure(index):
                    self.next_closure = min(self.next_closure, coming)

    def _weigh(self, start: int, end: int) -> bool:
        """Count a gap for the known ones within it, and the value at its `end` against any that
        it falls in.

        Returns whether this very gap was known.
        """
        is_known, covered = False, start
        while covered < end:
            covered = self._excuse(covered, end)
        for index in range(KEPT):
            if not self.passes[index]:
                continue
            begins = self._next_start(index, start)
            if begins + self.lengths[index] <= end:
                self.passes[index] = min(self.passes[index] + 1, MOST_PASSES)
                is_known |= self.lengths[index] == end - start
            elif begins <= end:
                self.passes[index] //= 2
        return is_known

    def _excuse(self, position: int, end: int) -> int:
        """Count the closed steps from a position on, and return where the next ones begin."""
        opens = min(self._past_closures(position), end)
        self.excused += opens - position
        coming = NEVER
        for index in range(KEPT):
            if self._is_closure(index):
                coming = min(coming, self._next_start(index, opens + 1))
        return coming

    def _remember(self, start: int, length: int) -> None:
        """A new gap takes the place of the one that is worth least, if it is worth more."""
        weakest = 0
        for index in range(KEPT):
            if self._worth(index) < self._worth(weakest):
                weakest = index
        if self._worth(weakest) < length:
            self.starts[weakest], self.lengths[weakest] = start % self.week, length
            self.passes[weakest] = 1

    def _worth(self, index: int) -> int:
        return int(self.passes[index]) ** 2 * int(self.lengths[index])

    def _count_losses(self, position: int, lost: int) -> None:
        # In the first week every gap is new, and none can be told from a loss.
        if self.last >= self.first + self.week:
            self.steps += position - self.reviewed
            self.lost += lost
        if self.steps > _WEEKS_OF_LOSSES * self.week:
            self.steps, self.lost = self.steps / 2, self.lost / 2
        self.reviewed = position
        self.evidence = math.log(CHANCE) / math.log((self.lost + 0.5) / (self.steps + 1))


def new_closures() -> Closures:
    starts, lengths, passes = np.zeros((3, KEPT), np.int32)
    return Closures(starts=starts, lengths=lengths, passes=passes)
