"""Aggregation: events fall into steps, and each closed step becomes one reading."""

import math
from dataclasses import field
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
_RATE_GAIN = 0.5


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


class Fall(State):
    """A counter as it was before it fell, until it moves again; and its usual `rate` of growth.

    The fall is `booked` as a restart from 0. It was a wrong reading if the counter then carries on
    from where it had been. Steps that closed in the meantime keep their increase of 0.
    """

    counter: float = math.nan
    time: int = 0
    step: int = 0
    booked: float = 0.0
    rate: float = 0.0

    def begin(self, counter: float, time: int, step: int, booked: float) -> None:
        self.counter, self.time, self.step, self.booked = counter, time, step, booked

    def is_undone_by(self, time: int, counter: float) -> bool:
        """Whether growth since before the fall explains a reading better than growth from 0."""
        usual = self.rate * (time - self.time)
        return counter >= self.counter and counter - usual > self.counter / 2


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
    fall: Fall = field(default_factory=Fall)

    def would_leap(self, time: int, steps: Steps) -> bool:
        return self.start != NO_TIME and time >= self.end and time >= steps.end_of(self.end)

    def add(self, time: int, y: float, steps: Steps, closed: Closed) -> int:
        if time < self.start or (steps.how == RATE and time <= self.latest):
            return DUPLICATE if time == self.latest else LATE
        if steps.how == RATE and self.fall.is_undone_by(time, y):
            self._undo_fall(time, y, steps)
        if time >= self.end:
            self._move_to(time, steps, closed)
        if math.isnan(y):
            return MISSING
        if steps.how == RATE:
            self._add_increase(time, y, steps)
        else:
            self._add_value(y, time >= self.latest, steps.how)
        self.latest = max(self.latest, time)
        return ADMITTED

    def close(self, steps: Steps, closed: Closed) -> None:
        if self.count:
            closed.add(self.start, self.value / self.count if steps.how == MEAN else self.value)
        self.count, self.value, self.fall.booked = 0, 0.0, 0.0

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

    def _add_increase(self, time: int, counter: float, steps: Steps) -> None:
        if not math.isnan(self.counter):
            # A counter that falls has restarted from 0. Growth over a silence is spread over it.
            increase = counter - self.counter if counter >= self.counter else counter
            booked = increase / self._steps_since(self.counter_step, steps)
            self.value += booked
            self.count += 1
            if counter < self.counter:
                self.fall.begin(self.counter, self.latest, self.counter_step, booked)
            elif increase:
                self.fall.counter = math.nan
            if math.isnan(self.fall.counter):
                self.fall.rate += _RATE_GAIN * (increase / (time - self.latest) - self.fall.rate)
        self.counter, self.counter_step = counter, self.start

    def _undo_fall(self, time: int, counter: float, steps: Steps) -> None:
        """Put the wrong reading on the straight line between its neighbours."""
        fall = self.fall
        growth = (counter - fall.counter) * (self.latest - fall.time) / (time - fall.time)
        if self.count:
            self.value += growth / self._steps_since(fall.step, steps) - fall.booked
        self.counter, fall.counter = fall.counter + growth, math.nan

    def _steps_since(self, start: int, steps: Steps) -> int:
        return max(round((self.start - start) / steps.length), 1)
