"""What each day of the month adds to daily values, counted from either end of the month."""

import math

from stream.models.auto.lanes import clip
from stream.models.core import State, inlined
from stream.models.core.duration import DAY
from stream.models.core.months import month_of, month_start

DAYS = 31
_CONVINCING = 3.8
"""The z-score from which a day's effect is used."""
_MEAN_MEMORY, _VARIANCE_MEMORY = 48, 12
"""In months."""
_OUTLYING, _BASELINE_REACH = 3.0, 2
"""In standard deviations, an error that is outlying, and the most that the baseline learns from."""
_SAME_SURPRISE = 0.3
"""An error repeats an outlying one if it is within this share of it."""
_BASELINE_GAIN, _NOISE_GAIN = 0.25, 0.02
_SIGMA = 1.25
"""A normal error's standard deviation, over its mean size."""
_OUTDONE, _DOUBT_GAIN = 2.5, 0.05
"""Experts that err this many times less than the baseline have found a cycle that it lacks."""
_LONGEST_EFFECT = 12
"""Values that stay away from the baseline for more days than this are a new level."""


class MonthDay(State):
    """The mean and variance of a day's distance from the baseline.

    `odd` is its last error, if that was outlying. `has_led` says that it spoke for its last date.
    """

    count: int = 0
    mean: float = 0.0
    variance: float = 0.0
    odd: float = 0.0
    has_led: bool = False

    def evidence(self, noise: float) -> float:
        """The square of the mean's z-score, over that of a convincing one."""
        variance = _CONVINCING**2 * max(self.variance, noise * noise)
        return self.count * self.mean * self.mean / variance if self.count > 1 else 0.0

    def learn(self, distance: float, noise: float) -> None:
        error = distance - self.mean
        limit = _OUTLYING * max(math.sqrt(self.variance), noise) if self.count > 1 else math.inf
        if abs(error - self.odd) < _SAME_SURPRISE * abs(self.odd):
            # The same surprise twice is the day's new effect.
            self.count, self.mean, self.variance = 1, self.mean + self.odd, 0.0
            error, limit = error - self.odd, math.inf
        self.odd = error if abs(error) > limit else 0.0
        self.count = min(self.count + 1, _MEAN_MEMORY)
        error = clip(error, limit)
        self.mean += error / self.count
        if self.count > 1:
            square = error * error * (1 - 1 / self.count)
            self.variance += (square - self.variance) / min(self.count - 1, _VARIANCE_MEMORY)


class Month(State):
    """`days` run from the 1st to the 31st, and then back from the last. Other steps have none.

    Every date is two of them, and the one with more evidence speaks for it. They are measured from
    a `baseline` that follows the week and little else, because the experts would follow an effect
    of several days as a level. `applied` is the effect that the last value was taken to hold.
    """

    days: list[MonthDay]
    count: int = 0
    baseline: float = 0.0
    noise: float = 0.0
    doubt: float = 1.0
    astray: int = 0
    applied: float = 0.0

    def effect(self, t: int, zero: int) -> float:
        first, second = self._days_at(t, zero)
        return self.effect_of(first if self._leads(first, second) else second)

    def learn(self, t: int, zero: int, y: float, weekly: float, scale: float) -> None:
        """Take in a value, given the change that the week was expected to bring."""
        first, second = self._days_at(t, zero)
        if not self._leads(first, second):
            first, second = second, first
        self.applied, first.has_led, second.has_led = self.effect_of(first), True, False
        self.baseline += weekly
        if not self.count or self.astray > _LONGEST_EFFECT:
            self.baseline, self.noise = y - self.applied, scale
        self.count += 1
        distance, noise = y - self.baseline, max(self.noise, scale)
        first.learn(distance, noise)
        if not self.applied:
            second.learn(distance, noise)
        error = distance - self.applied
        self.astray = self.astray + 1 if abs(error) > _OUTLYING * noise else 0
        self.baseline += _BASELINE_GAIN * clip(error, _BASELINE_REACH * noise)
        size = _SIGMA * min(abs(error), _OUTLYING * noise)
        self.noise = noise + max(1 / self.count, _NOISE_GAIN) * (size - noise)
        self.doubt += _DOUBT_GAIN * (max(1.0, self.noise / (_OUTDONE * scale)) ** 2 - self.doubt)

    @inlined
    def _days_at(self, t: int, zero: int) -> tuple[MonthDay, MonthDay]:
        time = zero + t * DAY
        month = month_of(time)
        from_start, from_end = time - month_start(month), month_start(month + 1) - 1 - time
        return self.days[from_start // DAY % DAYS], self.days[DAYS + from_end // DAY % DAYS]

    def _leads(self, day: MonthDay, other: MonthDay) -> bool:
        return day.evidence(self.noise) >= other.evidence(self.noise)

    def effect_of(self, day: MonthDay) -> float:
        """A day's mean, shrunk by how weak its evidence is, and 0 until that is convincing."""
        evidence = day.evidence(self.noise * self.doubt)
        return day.mean * (1 - 1 / (evidence * evidence)) if evidence > 1 else 0.0


def empty_month(daily: bool) -> Month:
    return Month(days=[MonthDay() for _ in range(2 * DAYS if daily else 0)])
