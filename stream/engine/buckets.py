"""Aggregation: events fall into steps, and each closed step becomes one reading."""

import math
from typing import Final, get_args

from stream.engine.batch import LARGEST, NO_TIME
from stream.engine.calendar import Zone
from stream.engine.clock import ADMITTED, DUPLICATE, LATE, MISSING
from stream.engine.settings import Aggregate
from stream.models.core import IntVector, State, Vector
from stream.models.core.duration import DAY, HOUR, MEAN_MONTH
from stream.models.core.months import month_of, month_start

SUM, MEAN, LAST, COUNT, MAX, RATE = range(len(get_args(Aggregate)))
MOST_EMPTY_STEPS = 10_000
"""A longer silence is an outage, and is a gap rather than a run of zeros."""
_MONDAY = 4 * DAY


class Closed(State):
    """Where a batch's closed steps are gathered, with the event that closed each."""

    times: IntVector
    values: Vector
    closers: IntVector
    count: int = 0
    closer: int = 0

    def add(self, time: int, value: float) -> None:
        self.times[self.count] = time
        self.values[self.count] = min(max(value, -LARGEST), LARGEST)
        self.closers[self.count] = self.closer
        self.count += 1


class Steps(State):
    """How time is cut: by the wall clock, with weeks from Monday and years from January."""

    how: Final[int]
    length: Final[int]
    zone: Zone

    def start_of(self, time: int) -> int:
        return self._edge(time, 0)

    def end_of(self, time: int) -> int:
        return self._edge(time, 1)

    def _edge(self, time: int, later: int) -> int:
        local, months = self.zone.local(time), self.length // MEAN_MONTH
        if self.length % MEAN_MONTH == 0:
            return self.zone.utc(month_start((month_of(local) // months + later) * months))
        shift = later * self.length - (local - _MONDAY) % self.length
        # Short steps are cut in UTC, so that the hour that repeats in autumn has its own.
        edge = self.zone.utc(local + shift)
        return time + shift if self.length <= HOUR or (later and edge <= time) else edge


class Bucket(State):
    """A series' open step.

    An event that would leave steps empty may come from a wrong clock, so it waits, as `leap_*`,
    for the next event to agree.
    """

    start: int = NO_TIME
    end: int = NO_TIME
    count: int = 0
    value: float = 0.0
    latest: int = NO_TIME
    counter: float = math.nan
    counter_step: int = 0
    leap_time: int = NO_TIME
    leap_value: float = 0.0
    leap_origin: int = 0

    def would_leap(self, time: int, steps: Steps) -> bool:
        return self.start != NO_TIME and time >= self.end and time >= steps.end_of(self.end)

    def add(self, time: int, y: float, steps: Steps, closed: Closed) -> int:
        if time < self.start or (steps.how == RATE and time <= self.latest):
            return DUPLICATE if time == self.latest else LATE
        if time >= self.end:
            self._move_to(time, steps, closed)
        if math.isnan(y):
            return MISSING
        if steps.how == RATE:
            self._add_increase(y, steps)
        else:
            self._add_value(y, time >= self.latest, steps.how)
        self.latest = max(self.latest, time)
        return ADMITTED

    def close(self, steps: Steps, closed: Closed) -> None:
        if self.count:
            closed.add(self.start, self.value / self.count if steps.how == MEAN else self.value)
        self.count, self.value = 0, 0.0

    def _move_to(self, time: int, steps: Steps, closed: Closed) -> None:
        self.close(steps, closed)
        start = steps.start_of(time)
        if self.start != NO_TIME and steps.how in (SUM, COUNT):
            empty = self.end
            while 0 < start - empty <= MOST_EMPTY_STEPS * steps.length:
                closed.add(empty, 0.0)
                empty = steps.end_of(empty)
        self.start, self.end = start, steps.end_of(time)

    def _add_value(self, y: float, is_latest: bool, how: int) -> None:
        if how in (SUM, MEAN, COUNT):
            self.value += 1.0 if how == COUNT else y
        elif not self.count or (is_latest if how == LAST else y > self.value):
            self.value = y
        self.count += 1

    def _add_increase(self, counter: float, steps: Steps) -> None:
        if not math.isnan(self.counter):
            # A counter that falls has restarted from 0. Growth over a silence is spread over it.
            increase = counter - self.counter if counter >= self.counter else counter
            self.value += increase / max(round((self.start - self.counter_step) / steps.length), 1)
            self.count += 1
        self.counter, self.counter_step = counter, self.start
