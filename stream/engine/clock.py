"""A series' clock: which readings it admits, its step, and each reading's place on the calendar."""

import math
from typing import Annotated, Final

import numpy as np

from stream.engine.batch import LATEST, NO_TIME
from stream.engine.calendar import Zone, add_months, day_of_month
from stream.engine.closures import Closures, new_closures
from stream.engine.steps import CLOSE, UNEVEN, best_step, still_fits
from stream.models.core import Duration, IntVector, State, Vector, Within, inlined, scratch, seldom
from stream.models.core.duration import DAY, MEAN_MONTH

ADMITTED, DUPLICATE, LATE, FUTURE, MISSING = range(5)
"""What becomes of a reading."""

RECENT = 16
"""The readings kept, to judge the step by and to teach a model that has to start again."""
DISSENT = 3
"""The readings refused before one that leapt ahead of them is taken for a wrong clock's."""
LAST_DAY = 30
"""The last day of the longest month, counting from 0."""
LEANING = 0.75
"""A reading within this many steps of the next place takes it."""
EVEN_SHARE, NEWLY_EVEN_SHARE = 0.6, 0.8
"""The share of intervals that must be one step long: usually, and to end a time of uneven ones."""
MOST_PATIENCE = 16
SETTLED = 64 * RECENT
"""The reviews needed for a change of step double with each change, until so many readings pass."""


def step_of(length: int) -> Duration | None:
    if length == UNEVEN:
        return None
    months, rest = divmod(length, MEAN_MONTH)
    return Duration(micros=length) if rest else Duration(months=months)


class Recent(State):
    """The last readings, in a ring."""

    times: IntVector
    values: Vector
    head: Annotated[int, Within("times")] = 0
    count: Annotated[int, Within("times", inclusive=True)] = 0

    def push(self, time: int, value: float) -> None:
        head = self.head % RECENT
        self.times[head], self.values[head], self.head = time, value, (head + 1) % RECENT
        self.count = min(self.count + 1, RECENT)

    def slot(self, index: int) -> int:
        """Where a reading lies, counting from the oldest."""
        return (self.head - self.count + index) % RECENT

    def time(self, index: int) -> int:
        return int(self.times[self.slot(index)])

    def share_a_day(self, zone: Zone) -> bool:
        """Whether all fall on one day of the month, or on the last of a month too short for it."""
        day = day_of_month(zone.local(self.time(0)), LAST_DAY)
        for index in range(1, self.count):
            if day_of_month(zone.local(self.time(index)), day) != day:
                return False
        return True

    def drop_from(self, time: int) -> None:
        while self.count and self.time(self.count - 1) >= time:
            self.head = (self.head - 1) % RECENT
            self.count -= 1


class Leap(State):
    """The last time the clock leapt ahead: an outage, or a device's clock gone wrong.

    It was a wrong clock if more readings then carry on from before the leap than from after it.
    """

    start: int = NO_TIME
    end: int = NO_TIME
    after: int = 0
    dissent: int = 0
    last_dissent: int = 0

    def begin(self, start: int, end: int) -> None:
        self.start, self.end, self.after = start, end, 0

    @seldom
    def is_outvoted_by(self, time: int) -> bool:
        if not self.start < time <= self.end or (self.start == NO_TIME and self.after > 1):
            return False
        self.dissent = self.dissent + 1 if time > self.last_dissent else 1
        self.last_dissent = time
        return self.dissent > max(DISSENT, self.after)


class Grid(State):
    """Places readings on the wall clock's grid of steps, and predicts the next one.

    Positions count every step, open or not. `closed` of them lie before the next reading's.
    """

    step: int = UNEVEN
    anchor: int = 0
    time: int = NO_TIME
    position: int = -1
    next_time: int = NO_TIME
    next_position: int = 0
    day: int = LAST_DAY
    closures: Closures
    closed: int = 0
    has_value: bool = True

    def restart(self, time: int, position: int, zone: Zone) -> None:
        """Make the next reading, at `time`, fall on `position`."""
        self.anchor = zone.local(time) - position * self.step
        self.next_time, self.next_position = time, position
        self.closed = 0
        self.closures.restart()

    @inlined
    def place(self, time: int, centring: int, zone: Zone) -> int:
        """Move to a reading, and return the steps missed on the way.

        While `centring` counts the first readings, the grid moves to the middle of their jitter.
        """
        if (time == self.next_time and not self.closed) or self.step == UNEVEN:
            self.time, self.position, missed = time, self.next_position, 0
        else:
            missed = self._place_unforeseen(time, centring, zone)
        if self.has_value:
            self.closures.note(self.position, self.step)
        self.next_position, self.next_time, self.closed = self.position + 1, time + self.step, 0
        is_plain = len(zone.changes) == 1 and self.step != UNEVEN and self.step % MEAN_MONTH != 0
        if not (is_plain and self.next_position < self.closures.next_closure):
            self._follow_calendar(zone)
        if self.next_time > LATEST:
            self.next_time = NO_TIME
        return missed

    def due(self, count: int, zone: Zone) -> int:
        """When the `count`th open step from now is due, or `NO_TIME` if that is unknown."""
        position = self.next_position
        for _ in range(count - 1):
            position = self.closures.first_open(position + 1)
        return self.time_at(position, count, zone)

    def time_at(self, position: int, count: int, zone: Zone) -> int:
        """The time of an open position, which is the `count`th from now."""
        if count == 1 or self.next_time == NO_TIME:
            return self.next_time
        steps = position - self.next_position
        if self.step % MEAN_MONTH == 0:
            months = steps * (self.step // MEAN_MONTH)
            return zone.utc(add_months(zone.local(self.next_time), months, self.day))
        if steps == count - 1 and self.step % DAY:
            return self.next_time + steps * self.step
        return zone.utc(zone.local(self.next_time) + steps * self.step)

    def _position_of(self, local: int) -> int:
        # Leaning to the next place keeps jitter from showing as a gap and a repeat.
        steps = (local - self.anchor) / self.step
        return self.position + 1 if abs(steps - self.position - 1) < LEANING else round(steps)

    @seldom
    def _place_unforeseen(self, time: int, centring: int, zone: Zone) -> int:
        local = zone.local(time)
        position = self._position_of(local)
        elapsed = (time - self.time + self.step // 2) // self.step
        missed = max(min(position - self.position, elapsed) - 1, 0)
        if centring:
            self.anchor += (local - self.anchor - position * self.step) // centring
        self.time, self.position = time, position
        return missed

    @seldom
    def _follow_calendar(self, zone: Zone) -> None:
        """Correct the next time and position for months, clock changes and closed hours."""
        if self.step == UNEVEN:
            self.next_time = NO_TIME
        elif self.step % MEAN_MONTH == 0:
            local = zone.local(self.time)
            self.day = day_of_month(local, self.day)
            self.next_time = zone.utc(add_months(local, self.step // MEAN_MONTH, self.day))
        elif self.step % DAY == 0:
            self.next_time = zone.utc(zone.local(self.time) + self.step)
        elif len(zone.changes) > 1:
            self.next_position = self._position_of(zone.local(self.next_time))
        self.closed = self.closures.first_open(self.next_position) - self.next_position
        if self.closed:
            self.next_position += self.closed
            self.next_time = zone.utc(zone.local(self.next_time) + self.closed * self.step)


class Clock(State):
    """Admits readings in order, and keeps the step under review.

    A young series, whose whole history is still in `recent`, takes the best step at each reading.
    An older one reviews its step when intervals stray, and grows slower to change each time.
    """

    infers: Final[bool]
    grid: Grid
    recent: Recent
    leap: Leap
    last: int = NO_TIME
    seen: int = 0
    doubt: int = 0
    votes: int = 0
    patience: int = 1
    changed_at: int = 0
    rewound: bool = False

    def is_young(self) -> bool:
        return self.seen <= RECENT

    @inlined
    def admit(self, time: int) -> int:
        if time > self.last:
            return ADMITTED
        if not self.leap.is_outvoted_by(time):
            return DUPLICATE if time == self.last else LATE
        self.recent.drop_from(time)
        if self.is_young():
            self.seen = self.recent.count
        self.last, self.rewound = time, True
        self.leap.begin(NO_TIME, NO_TIME)
        return ADMITTED

    @inlined
    def record(self, time: int, value: float, zone: Zone) -> bool:
        """Note an admitted reading, and return whether the step has changed."""
        before, self.last = self.last, time
        self.recent.push(time, value)
        self.grid.has_value = not math.isnan(value)
        self.seen += 1
        self.leap.after += 1
        self.leap.dissent = 0
        is_routine = time == before + self.grid.step and self.seen > DISSENT and not self.doubt
        return not is_routine and self._note_interval(before, time, zone)

    @seldom
    def _note_interval(self, before: int, time: int, zone: Zone) -> bool:
        step, interval = self.grid.step, float(time) - float(before)
        if self.seen <= DISSENT or interval > DISSENT * step:
            self.leap.begin(NO_TIME if self.seen <= DISSENT else before, time)
            self.leap.after = 1
        if self.seen == 1:
            self.grid.restart(time, 0, zone)
        elif self.infers and (self.doubt or interval != step):
            self._review(interval, zone)
        return self.grid.step != step

    def _review(self, interval: float, zone: Zone) -> None:
        step, recent = self.grid.step, self.recent
        strays = self.is_young() or abs(interval - step) > CLOSE * step
        self.doubt = max(self.doubt + (1 if strays else -1), 0)
        if recent.count < 2 or not (self.is_young() or self.doubt >= RECENT - 2):
            return
        intervals = scratch(RECENT)[: recent.count - 1]
        self._sort_intervals(intervals)
        least_share = NEWLY_EVEN_SHARE if step == UNEVEN and not self.is_young() else EVEN_SHARE
        same_day = intervals[-1] > MEAN_MONTH / 2 and recent.share_a_day(zone)
        proposed = best_step(intervals, least_share, same_day)
        if self.is_young():
            self.grid.step = proposed
            return
        self.doubt = 0
        self.votes = 0 if still_fits(intervals, step, proposed) else self.votes + 1
        self._change_if_due(proposed)

    def _change_if_due(self, proposed: int) -> None:
        if self.seen - self.changed_at > SETTLED:
            self.patience = 1
        needed = self.patience + (proposed == UNEVEN or self.grid.step == UNEVEN)
        if self.votes >= needed:
            self.grid.step, self.votes, self.changed_at = proposed, 0, self.seen
            self.patience = min(2 * self.patience, MOST_PATIENCE)

    def _sort_intervals(self, intervals: Vector) -> None:
        for count in range(len(intervals)):
            interval, place = float(self.recent.time(count + 1) - self.recent.time(count)), count
            while place and intervals[place - 1] > interval:
                intervals[place] = intervals[place - 1]
                place -= 1
            intervals[place] = interval


def new_clock(step: Duration | None) -> Clock:
    return Clock(
        infers=step is None,
        grid=Grid(step=step.typical if step else UNEVEN, closures=new_closures()),
        recent=Recent(times=np.zeros(RECENT, np.int64), values=np.zeros(RECENT)),
        leap=Leap(),
    )
