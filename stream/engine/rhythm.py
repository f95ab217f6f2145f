"""How the size of a model's errors follows the time of day and the day of the week."""

import math
from typing import Annotated

import numpy as np

from stream.engine.errors import faded
from stream.models.core import State, Vector32, Within, compiled, inlined, seldom
from stream.models.core.duration import DAY, HOUR, WEEK
from stream.models.seasons import slot_at

DAY_HOURS, WEEK_HOURS = DAY // HOUR, WEEK // HOUR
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
_CHANCE_TRUST = 0.2
"""Noise alone earns this much, so it counts as none."""
_SMALLEST_SIZE = QUIETEST / 10
_LEVEL_VISITS = 28.0
_REVIEW_HOURS = 8
"""It divides a day, so that each day begins with a review."""
_WEEK_PRIOR = 1.5
"""A weekly slot's first value of 1 weighs as much as this many visits of one reading."""


class Cycle(State):
    """The relative size of the error in each slot of a cycle, applied as far as it has held.

    The trust is the slope of what came against what the slots had foretold, each as its distance
    from 1. It is near 0 where the slots hold only noise, and near 1 where the pattern is real.
    """

    sizes: Vector32
    slot: Annotated[int, Within("sizes")] = 0
    foretold: float = 0.0
    borne_out: float = 0.0
    trust: float = 0.0
    rate: float = 0.0
    factor: float = 1.0

    @inlined
    def learn(self, size: float) -> None:
        """Take in a visit to the present slot."""
        expected = self.sizes[self.slot]
        size = min(size, LARGEST_RISE * max(expected, 1.0))
        lean = (expected - 1) / (expected + 1)
        self.foretold = _TRUST_FADE * self.foretold + lean * (expected - 1)
        self.borne_out = _TRUST_FADE * self.borne_out + lean * (size - 1)
        self.sizes[self.slot] = max(expected + self.rate * (size - expected), _SMALLEST_SIZE)

    def review(self, visits: float) -> None:
        """Set the trust, and the rate for slots that rest on so many visits."""
        trust = min(_TRUST_GAIN * self.borne_out / (self.foretold + _TRUST_DOUBT), 1.0)
        self.trust, self.rate = trust if trust > _CHANCE_TRUST else 0.0, 1 / visits

    @inlined
    def turn_to(self, slot: int) -> float:
        self.slot, self.factor, trust = slot, 1.0, self.trust
        if trust > 0:
            large, small = max(float(self.sizes[slot]), 1.0), min(float(self.sizes[slot]), 1.0)
            # A small size is shrunk by its inverse: a little doubt must not double it.
            # One of the two terms is 1. A branch between them would be mispredicted on noise.
            factor = (1 + trust * (large - 1)) * (small / (small + trust**3 * (1 - small)))
            self.factor = max(factor, QUIETEST)
        return self.factor


class Rhythm(State):
    """The `factor` by which errors at this hour are larger than their mean over the week.

    It is the product of three cycles: by the hour of the day, by the weekday, and by the hour of
    the week for what those two leave. A visit is the readings of one hour, and is learned when it
    ends. So the pattern is learned alike at any step, and most readings cost one addition.

    The cycles are relative to `level`, the mean error over the `span` of visits in a week. Their
    trust and their rates change slowly, so while each reading is a visit of its own they are
    reviewed only a few times a day.
    """

    hours: Cycle
    days: Cycle
    week: Cycle
    hour: int = 0
    block: int = NO_BLOCK
    factor: float = 1.0
    total: float = 0.0
    count: int = 0
    visits: int = 0
    level: float = 0.0
    span: float = _LEVEL_VISITS

    def add(self, size: float) -> None:
        self.total += size
        self.count += 1

    @inlined
    def turn_to(self, local: int, step: int) -> None:
        """Move to a local time. Steps that are uneven, or a week or more, have no rhythm."""
        if not 0 < step < WEEK:
            self.factor, self.block, self.total, self.count = 1.0, NO_BLOCK, 0.0, 0
        elif not 0 <= local - self.hour * HOUR < HOUR:
            is_next = 0 < local - self.hour * HOUR < 2 * HOUR
            self._begin_visit(self.hour + 1 if is_next else local // HOUR, step)

    @inlined
    def _begin_visit(self, hour: int, step: int) -> None:
        if self.count:
            self._learn(self.total / self.count, step < DAY)
        if self.count > 1 or hour // _REVIEW_HOURS != self.hour // _REVIEW_HOURS:
            self._review(hour, step)
        self.hour, self.total, self.count = hour, 0.0, 0
        factor, self.block = self.days.factor, self.days.slot
        if step < DAY:
            of_day = slot_at(hour, DAY_HOURS)
            factor *= self.hours.turn_to(of_day) * self.week.turn_to(slot_at(hour, WEEK_HOURS))
            self.block = of_day // (DAY_HOURS // BLOCKS)
        self.factor = max(factor, QUIETEST)

    @inlined
    def _learn(self, size: float, has_hours: bool) -> None:
        """Take in a visit's mean error. The week learns what the other two cycles leave."""
        if self.days.rate > 0 and self.level > 0:
            by_day, by_hour = self.days.factor, self.hours.factor if has_hours else 1.0
            rest = size / (self.level * by_day * by_hour)
            self.days.learn(rest * by_day)
            if has_hours:
                self.hours.learn(rest * by_hour)
                self.week.learn(rest)
            size = min(size, 2 * LARGEST_RISE * self.level * max(self.factor, 1.0))
        self.visits += 1
        self.level = faded(self.level, size, 1 / min(self.visits, self.span))

    @seldom
    def _review(self, hour: int, step: int) -> None:
        daily = min(max(DAY / step, 1.0), DAY_HOURS)
        self.span = max(7 * daily, _LEVEL_VISITS)
        # The slots wait until the level has seen a whole cycle.
        days = self.visits / daily - (1 if step < DAY else 7)
        if days >= 0:
            self.days.review(daily * _seen(days / 7))
            self.hours.review(_seen(days))
            # A weekly slot is seldom visited, so a visit of many readings counts for more.
            prior = _WEEK_PRIOR / math.sqrt(max(self.count, 1))
            self.week.review(min(int(days) // 7 + 1 + prior, MEMORY))
        self.days.turn_to(hour // DAY_HOURS % 7)


@compiled
def _seen(cycles: float) -> float:
    """The visits behind a slot after so many cycles, with its first value of 1 as half of one."""
    return min(int(cycles) + 1.5, MEMORY)


def new_rhythm() -> Rhythm:
    hours, days, week = (
        Cycle(sizes=np.ones(slots, np.float32)) for slots in (DAY_HOURS, 7, WEEK_HOURS)
    )
    return Rhythm(hours=hours, days=days, week=week)
