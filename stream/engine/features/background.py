"""What a quantity would have been expected to do anyway, from its own past.

The value and every term go through the same linear filter. What is left of the value can then be
regressed on what is left of the terms, with no level, season or inertia to confuse the two.
"""

import numpy as np

from stream.models.core import Matrix, State, Vector, Vector32, compiled, scratch
from stream.models.core.duration import DAY, HOUR
from stream.models.core.months import month_of

HOURS, WEEKDAYS, MONTHS = 24, 7, 12
FIRST_WEEKDAY = 3
"""Day 0, which is 1 January 1970, was a Thursday."""
CUES = 8
"""The things in a quantity's past that may foretell its next value. Their places follow."""
_LAST_CUE, _BEFORE_CUE, _FAST_CUE, _MEDIUM_CUE = range(4)
_DAY_CUE, _LAST_DAY_CUE, _WEEK_CUE, _LAST_WEEK_CUE = range(4, CUES)
_FIRST_WEIGHTS = 0.5, 0.0, 0.2, 0.2, 0.0, 0.0, 0.0, 0.0
"""The share of each cue that is expected to last, before anything has been learned."""

_FAST, _MEDIUM, _SLOW, _LEVEL = 0.3, 0.08, 0.01, 0.04
"""The rates of three means of the values without their seasons, and of one of them whole."""
_DAY_RATE, _WEEK_RATE = 0.04, 0.06
_CUE_VARIANCE, _CUE_DRIFT = 0.05, 1e-5
"""A weight's prior variance, and how much of it comes back with each reading."""
_LEVERAGE = 0.002
"""This share of the cues' squares counts as noise, so that wild cues teach less."""
_DUST, _LARGEST_SEASON = 1e-30, 1e30
"""The seasons are kept in single precision."""


@compiled
def slot_of(local: int, step: int) -> int:
    """The hour of the week. Daily steps use each day's first, and longer ones the month."""
    if step >= WEEKDAYS * DAY:
        return month_of(local) % MONTHS
    weekday = (local // DAY + FIRST_WEEKDAY) % WEEKDAYS
    return weekday * HOURS + (local // HOUR % HOURS if step < DAY else 0)


class Pace(State):
    """How fast the tables learn from the reading in hand: as means at first, then fading."""

    day_visits: Vector32
    week_visits: Vector32
    count: int = 0
    day: float = 0.0
    week: float = 0.0
    has_weekdays: bool = True

    def turn_to(self, slot: int, step: int, is_typical: bool) -> None:
        # The readings of one hour share a slot, and together count as one visit.
        visit = (min(step / HOUR, 1.0) if step else 1.0) * is_typical
        self.count, self.has_weekdays = self.count + 1, step <= DAY
        self.day_visits[slot % HOURS] += visit
        self.week_visits[slot] += visit
        self.day = visit * max(1 / (self.day_visits[slot % HOURS] + 1), _DAY_RATE) * (step < DAY)
        self.week = visit * max(1 / (self.week_visits[slot] + 1), _WEEK_RATE)


class Inertia(State):
    """How much of each cue lasts, by recursive least squares."""

    weights: Vector
    covariance: Matrix

    def learn(self, cues: Vector, error: float, noise: float) -> None:
        gain, total = scratch(CUES), noise
        for i in range(CUES):
            gain[i] = 0.0
            for j in range(CUES):
                gain[i] += self.covariance[i, j] * cues[j]
            total += cues[i] * (gain[i] + _LEVERAGE * cues[i])
        for i in range(CUES):
            self.weights[i] += gain[i] * error / total
            for j in range(CUES):
                self.covariance[i, j] -= gain[i] * gain[j] / total
            self.covariance[i, i] = min(self.covariance[i, i] + _CUE_DRIFT, _CUE_VARIANCE)

    def share_of_week(self) -> float:
        """How much of the weekly season has proved to be more than noise."""
        return min(max(1 + float(self.weights[_WEEK_CUE]), 0.0), 1.0)

    def forget(self) -> None:
        for i in range(CUES):
            self.weights[i] = _FIRST_WEIGHTS[i]
            for j in range(CUES):
                self.covariance[i, j] = _CUE_VARIANCE * (i == j)


class Trace(State):
    """One quantity's daily and weekly seasons, and its recent values without them."""

    day: Vector32
    week: Vector32
    cues: Vector
    lead: float = 0.0
    """How far the value in hand is above its season and its slow level."""
    level: float = 0.0
    last: float = 0.0
    before: float = 0.0
    fast: float = 0.0
    medium: float = 0.0
    slow: float = 0.0
    last_day: float = 0.0
    last_week: float = 0.0

    def start(self, value: float) -> None:
        """Begin again, as if the quantity had always had this value."""
        self.level = self.last = self.before = self.fast = self.medium = self.slow = value
        self.last_day = self.last_week = 0.0
        for slot in range(len(self.week)):
            self.day[slot % HOURS] = self.week[slot] = 0.0

    def usual(self, slot: int) -> float:
        return self.slow + self.season(slot)

    def season(self, slot: int) -> float:
        return float(self.day[slot % HOURS]) + float(self.week[slot])

    def meet(self, value: float, slot: int) -> None:
        """Take a value in hand and set the cues for it, but learn nothing yet."""
        cues, slow = self.cues, self.slow
        self.lead = value - self.usual(slot)
        cues[_LAST_CUE], cues[_BEFORE_CUE] = self.last - slow, self.before - slow
        cues[_FAST_CUE], cues[_MEDIUM_CUE] = self.fast - slow, self.medium - slow
        # With these a season that is only noise can be taken back.
        cues[_DAY_CUE], cues[_LAST_DAY_CUE] = self.day[slot % HOURS], self.last_day
        cues[_WEEK_CUE], cues[_LAST_WEEK_CUE] = self.week[slot], self.last_week

    def novelty(self, weights: Vector) -> float:
        """The part of the value in hand that its past did not foretell."""
        left = self.lead
        for cue in range(CUES):
            left -= weights[cue] * self.cues[cue]
        return left

    def expected(self, slot: int, weights: Vector) -> float:
        """What the past foretells for a slot. It replaces the value in hand."""
        self.meet(0.0, slot)
        return -self.novelty(weights)

    def learn(self, value: float, slot: int, pace: Pace) -> None:
        hour, young = slot % HOURS, 1 / pace.count
        self.last_day, self.last_week = self.day[hour], self.week[slot]
        self.before, self.last = self.last, value - self.last_day - self.last_week
        self.fast = _toward(self.fast, self.last, max(young, _FAST))
        self.medium = _toward(self.medium, self.last, max(young, _MEDIUM))
        self.slow = _toward(self.slow, self.last, max(young, _SLOW))
        self.level = _toward(self.level, value, max(young, _LEVEL))
        excess = min(max(value - self.level, -_LARGEST_SEASON), _LARGEST_SEASON)
        self.day[hour] = _toward(self.last_day, excess, pace.day)
        self.week[slot] = _toward(self.last_week, excess - self.last_day, pace.week)


@compiled
def _toward(mean: float, value: float, rate: float) -> float:
    """A running mean's next value. It ends at 0, as subnormal numbers are slow."""
    mean += rate * (value - mean)
    return mean if abs(mean) > _DUST else 0.0


def new_inertia() -> Inertia:
    return Inertia(weights=np.array(_FIRST_WEIGHTS), covariance=_CUE_VARIANCE * np.eye(CUES))


def new_pace() -> Pace:
    return Pace(day_visits=_table(HOURS), week_visits=_table(HOURS * WEEKDAYS))


def new_trace() -> Trace:
    return Trace(day=_table(HOURS), week=_table(HOURS * WEEKDAYS), cues=np.zeros(CUES))


def _table(slots: int) -> Vector32:
    return np.zeros(slots, np.float32)
