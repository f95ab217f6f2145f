"""The shape of a series' usual day, which outlasts a fault that a model would soon adapt to."""

import math
from typing import Annotated

import numpy as np

from stream.engine.incidents.arithmetic import TINY, lesser
from stream.engine.rhythm import DAY_HOURS, WEEK_HOURS
from stream.models.core import State, Vector, Within, compiled, inlined, seldom
from stream.models.core.duration import DAY, HOUR
from stream.models.seasons import slot_at

SLOTS = 2 * DAY_HOURS
"""The hours of a weekday, then those of a weekend day. Daily readings use seven of them."""
THURSDAY, SATURDAY = 3 * DAY_HOURS, 5 * DAY_HOURS
"""The hours of the week at which they begin."""
LEVEL_RATE = 0.04
SHAPE_RATE = 0.3
TRIAL_RATE = 0.2
TRIAL = 24.0
"""The slots over which the shape is compared with having none."""
FEWEST_TRIALS = 6
USELESS = 0.46
USEFUL = 0.36
"""The shape's share of the two errors, for no trust in it and for full trust."""
BENEFIT = 3.0
"""A doubtful slot stands only if it fits this many times better than the other kind of day."""


@compiled
def slot_of(period: int, length: int) -> int:
    """The slot of an hour or a day, counted from 1970, which began on a Thursday."""
    if length == DAY:
        return period % 7
    since_monday = slot_at(period + THURSDAY, WEEK_HOURS)
    return slot_at(since_monday, DAY_HOURS) + (DAY_HOURS if since_monday >= SATURDAY else 0)


@compiled
def _twin(slot: int) -> int:
    """The same hour of the other kind of day."""
    return slot + DAY_HOURS if slot < DAY_HOURS else slot - DAY_HOURS


class Profile(State):
    """Holt-Winters on hourly means, trusted as far as it has paid. An unseen slot is NaN."""

    shape: Vector
    slot: Annotated[int, Within("shape")] = 0
    length: int = 0
    start: int = 0
    total: float = 0.0
    count: int = 0
    spoiled: bool = False
    doubtful: int = 0
    """A bit for each slot that has only been seen during a fault."""
    is_unsure: bool = False
    """Whether the present slot rests on one of those, and so has no normal yet."""
    level: float = math.nan
    shaped: float = 0.0
    plain: float = 0.0
    """Two quick levels, with the shape and without, whose errors are compared."""
    middle: float = 0.0
    trials: int = 0
    share: float = 0.0
    trust: float = 0.0
    height: float = 0.0
    tilt: float = 0.0

    def holds(self, local: int) -> bool:
        return 0 <= local - self.start < self.length

    def at(self, local: int) -> float:
        """How far from its level the series usually is at this time of the present slot."""
        return self.height + self.tilt * (local - self.start)

    def add(self, y: float, is_faulty: bool) -> None:
        self.total += y
        self.count += 1
        self.spoiled |= is_faulty

    def centre(self) -> float:
        return self.level + self.middle

    def reach(self, side: float) -> float:
        """The furthest that the shape goes to one side."""
        furthest = 0.0
        for height in self.shape:
            if side * (height - self.middle) > furthest:
                furthest = side * (height - self.middle)
        return self.trust * furthest

    @inlined
    def turn(self, local: int, pace: float, slope: float, y: float) -> None:
        """Learn the slot that has ended, and begin the one that holds this time and value."""
        length = HOUR if pace < DAY / 2 else DAY
        if length != self.length:
            self.shape[:] = math.nan
            self.length, self.count, self.trials, self.trust = length, 0, 0, 0.0
        if self.count:
            self._learn(self.total / self.count)
        period = local // HOUR if length == HOUR else local // DAY
        if self.trials:
            growth = slope * (period * length - self.start)
            self.level += growth
            self.shaped, self.plain = self.shaped + growth, self.plain + growth
        self.start, self.slot = period * length, slot_of(period, length)
        self.total, self.count, self.spoiled = 0.0, 0, False
        self.height, self.tilt, self.is_unsure = 0.0, 0.0, False
        if self.doubtful:
            self._reconsider(y - self.level)
        if self.trust:
            height = self._height(self.slot)
            self.height = self.trust * height
            if pace < HOUR:
                before = height - self._height(slot_of(period - 1, length))
                after = self._height(slot_of(period + 1, length)) - height
                self.tilt = self.trust * lesser(before, after) / HOUR
                self.height += self.tilt * (pace - HOUR) / 2

    @seldom
    def _reconsider(self, height: float) -> None:
        """An odd first Saturday was a fault or is what weekends are like. Sunday tells which."""
        slot, other = self.slot, _twin(self.slot)
        if math.isnan(self.shape[slot]):
            slot = other
        self.is_unsure = self.doubtful >> slot & 1 == 1
        misfit = abs(height - self.shape[slot])
        if self.is_unsure and abs(height - self.shape[other]) < BENEFIT * misfit:
            self.shape[slot], self.is_unsure = self.shape[other], False

    def _known(self, slot: int) -> float:
        """A slot, or until that has been seen the same hour of the other kind of day."""
        height = self.shape[slot]
        return float(self.shape[_twin(slot)] if math.isnan(height) else height)

    def _height(self, slot: int) -> float:
        height = self._known(slot)
        return 0.0 if math.isnan(height) else height - self.middle

    @inlined
    def _learn(self, mean: float) -> None:
        if math.isnan(self.level):
            self.level = self.shaped = self.plain = mean
        height, plain_error = self.shape[self.slot], mean - self.plain
        self.plain += TRIAL_RATE * plain_error
        if not math.isnan(height):
            self._compare(mean - self.shaped - height, plain_error)
        bit = 1 << self.slot
        if math.isnan(height) or self.doubtful & bit:
            self.shape[self.slot] = mean - self.level
            self.doubtful = (self.doubtful | bit) ^ (0 if self.spoiled else bit)
        else:
            error = 0.0 if self.spoiled else mean - self.level - height
            self.level += LEVEL_RATE * error
            self.shape[self.slot] += SHAPE_RATE * error
        if math.isnan(height) or not self.slot:
            self.middle = self._mean_height()

    @seldom
    def _mean_height(self) -> float:
        total, count = 0.0, 0
        for slot in range(DAY_HOURS):
            height = self._known(slot)
            if not math.isnan(height):
                total, count = total + height, count + 1
        return total / count

    def _compare(self, error: float, plain_error: float) -> None:
        self.trials += 1
        self.shaped += TRIAL_RATE * error
        share = (abs(error) + TINY) / (abs(error) + abs(plain_error) + 2 * TINY)
        self.share += (share - self.share) / min(self.trials, TRIAL)
        if self.trials < FEWEST_TRIALS:
            return
        # Most series stay at either end, where the reading need not wait for the divisions.
        if USEFUL < self.share < USELESS:
            self.trust = (USELESS - self.share) / (USELESS - USEFUL)
        elif self.share >= USELESS:
            self.trust = 0.0
        elif self.trust < 1:
            self.trust = 1.0


def new_profile() -> Profile:
    return Profile(shape=np.full(SLOTS, np.nan))
