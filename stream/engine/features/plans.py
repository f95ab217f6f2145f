"""The features that a series has been promised, in order of time."""

import math
from typing import Annotated

import numpy as np

from stream.engine.features.driver import mix
from stream.models.core import IntVector, Matrix, State, Vector, Within, compiled

MOST_PLANS = 10_000


@compiled
def count_before(times: IntVector, length: int, time: int) -> int:
    """How many of the first `length` times, which are in order, come before this one."""
    low, high = 0, length
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < time else (low, middle)
    return low


class Plans(State):
    """The plans from `first` up to `end` are still to come.

    Earlier ones stay until their room is needed, in case the clock that passed them was wrong.
    """

    times: IntVector
    rows: Matrix
    first: Annotated[int, Within("times", inclusive=True)] = 0
    end: Annotated[int, Within("times", inclusive=True)] = 0

    def find(self, time: int) -> int:
        """The first plan for this time or later."""
        return count_before(self.times, self.end, time)

    def between(self, start: int, end: int) -> int:
        """The first plan from `start` to before `end`, or -1."""
        place = self.find(start)
        return place if place < self.end and self.times[place] < end else -1

    def mixed(self, first: int, end: int, feature: int) -> float:
        """A feature over some plans, as a step has it over its events. NaN if none gives it."""
        value, count = math.nan, 0.0
        for place in range(first, end):
            if not math.isnan(self.rows[place, feature]):
                value, count = mix(value, count, self.rows[place, feature])
        return value

    def add(self, time: int, row: Vector) -> bool:
        """Keep a plan, if there is room. One for the same time keeps what this one leaves out."""
        place = self.between(time, time + 1)
        if place < 0:
            if self.end == len(self.times):
                self._close_up()
            if self.end == len(self.times):
                return False
            place = self._open(time)
        for i in range(len(row)):
            if not math.isnan(row[i]):
                self.rows[place, i] = row[i]
        return True

    def _close_up(self) -> None:
        for place in range(self.first, self.end):
            self._move(place, place - self.first)
        self.first, self.end = 0, max(self.end - self.first, 0)

    def _open(self, time: int) -> int:
        place = self.find(time)
        for later in range(self.end, place, -1):
            self._move(later - 1, later)
        self.end += 1
        self.times[place] = time
        for i in range(self.rows.shape[1]):
            self.rows[place, i] = math.nan
        return place

    def _move(self, source: int, target: int) -> None:
        self.times[target] = self.times[source]
        for i in range(self.rows.shape[1]):
            self.rows[target, i] = self.rows[source, i]


def new_plans(room: int, features: int) -> Plans:
    return Plans(times=np.zeros(room, np.int64), rows=np.full((room, features), np.nan))
