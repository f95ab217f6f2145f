"""How the size of a model's errors follows the time of day and the day of the week."""

import math

import numpy as np

from stream.engine.errors import faded
from stream.models.core import State, Vector32, compiled, inlined
from stream.models.core.duration import DAY, HOUR, WEEK

BLOCKS = 8
"""The three-hour blocks of a day. At steps of a day or more, the weekdays take their place."""
NO_BLOCK = -1
MEMORY = 20
"""The visits that a slot's mean rests on, once it has had them."""
LARGEST_RISE = 12.0
"""A visit counts up to this many times what was expected, so that one fault teaches little."""
QUIETEST = 0.1
"""No time is taken to have errors smaller than this share of the mean."""

_TRUST_FADE = 1 - 1 / 200
_TRUST_DOUBT = 2.0
_TRUST_GAIN = 1.2
"""The slots are noisy means, so even a true pattern is never borne out in full."""
_LEVEL_VISITS = 28
_WEEK_PRIOR = 1.5


class Profile(State):
    """The relative size of the error in each slot of a cycle, applied as far as it has held.

    The trust is the slope of what came against what the slots had foretold, each as its distance
    from 1. It is near 0 where the slots hold only noise, and near 1 where the pattern is real.
    """

    sizes: Vector32
    foretold: float = 0.0
    borne_out: float = 0.0
    factor: float = 1.0

    @inlined
    def learn(self, slot: int, size: float, rate: float) -> None:
        expected = self.sizes[slot]
        size = min(size, LARGEST_RISE * max(expected, 1.0))
        lean = (expected - 1) / (expected + 1)
        self.foretold = _TRUST_FADE * self.foretold + lean * (expected - 1)
        self.borne_out = _TRUST_FADE * self.borne_out + lean * (size - 1)
        self.sizes[slot] = max(expected + rate * (size - expected), QUIETEST / 10)

    @inlined
    def turn_to(self, slot: int) -> float:
        trust = min(max(_TRUST_GAIN * self.borne_out / (self.foretold + _TRUST_DOUBT), 0.0), 1.0)
        large, small = max(float(self.sizes[slot]), 1.0), min(float(self.sizes[slot]), 1.0)
        # A small size is shrunk by its inverse: a little doubt must not double it.
        # One of the two terms is 1. A branch between them would be mispredicted on noise.
        factor = (1 + trust * (large - 1)) * (small / (small + trust**3 * (1 - small)))
        self.factor = max(factor, QUIETEST)
        return self.factor


class Rhythm(State):
    """The `factor` by which errors at this hour are larger than their mean over the week.

    It is the product of three profiles: by the hour of the day, by the weekday, and by the hour of
    the week for what those two leave. A visit is the readings of one hour, and is learned when it
    ends. So the pattern is learned alike at any step, and most readings cost one addition.
    """

    hours: Profile
    days: Profile
    week: Profile
    hour: int = 0
    block: int = NO_BLOCK
    factor: float = 1.0
    total: float = 0.0
    count: int = 0
    visits: int = 0
    level: float = 0.0

    def add(self, size: float) -> None:
        self.total += size
        self.count += 1

    @inlined
    def turn_to(self, local: int, step: int) -> None:
        """Move to a local time. Steps that are uneven, or a week or more, have no rhythm."""
        if not 0 < step < WEEK:
            self.factor, self.block, self.total, self.count = 1.0, NO_BLOCK, 0.0, 0
        elif local // HOUR != self.hour:
            self._begin_visit(local // HOUR, step)

    @inlined
    def _begin_visit(self, hour: int, step: int) -> None:
        if self.count:
            self._learn(self.total / self.count, min(max(DAY / step, 1.0), 24.0))
        self.hour, self.total, self.count = hour, 0.0, 0
        factor = self.days.turn_to(hour // 24 % 7)
        if step < DAY:
            factor *= self.hours.turn_to(hour % 24) * self.week.turn_to(hour % 168)
        self.factor = max(factor, QUIETEST)
        self.block = hour % 24 // 3 if step < DAY else hour // 24 % 7

    @inlined
    def _learn(self, size: float, daily: float) -> None:
        """Take in a visit's mean error, from a series that has `daily` visits a day."""
        hour, has_hours = self.hour, daily > 1
        # The slots are relative to the level, so they wait until it has seen a whole cycle.
        days = self.visits / daily - (1 if has_hours else 7)
        if days >= 0 and self.level > 0:
            relative, by_day = size / self.level, self.days.factor
            by_hour = self.hours.factor if has_hours else 1.0
            self.days.learn(hour // 24 % 7, relative / by_hour, 1 / (daily * _seen(days / 7)))
            if has_hours:
                self.hours.learn(hour % 24, relative / by_day, 1 / _seen(days))
                # A weekly slot is seldom visited, so a visit of many readings counts for more.
                seen = min(int(days) // 7 + 1 + _WEEK_PRIOR / math.sqrt(self.count), MEMORY)
                self.week.learn(hour % 168, relative / (by_day * by_hour), 1 / seen)
            size = min(size, 2 * LARGEST_RISE * self.level * max(self.factor, 1.0))
        self.visits += 1
        self.level = faded(self.level, size, 1 / min(self.visits, max(7 * daily, _LEVEL_VISITS)))


@compiled
def _seen(cycles: float) -> float:
    """The visits behind a slot after so many cycles, with its first value of 1 as half of one."""
    return min(int(cycles) + 1.5, MEMORY)


def new_rhythm() -> Rhythm:
    hours, days, week = (Profile(sizes=np.ones(slots, np.float32)) for slots in (24, 7, 168))
    return Rhythm(hours=hours, days=days, week=week)
