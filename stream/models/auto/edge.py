"""A sharp change at one time of day: how large it is, and on which days it comes."""

import numpy as np

from stream.models.auto.lanes import LARGEST_SINGLE, clip
from stream.models.core import State, Vector32
from stream.models.core.duration import DAY
from stream.models.core.months import month_of, month_start

_RECORD = 63
"""The days that an edge remembers: a bit for each, and enough for two months."""
_WEEK = 7
_LAPSED = 3
"""An edge that has failed to come this many times in a row is not due until it comes again."""
_FEW = 3
"""After this many sightings or fewer, the size of an edge's errors is not known."""
_LIKE = 0.5
"""A change is the edge's own if it is within this share of the edge's size."""
_PROOF = 0.5
"""The error that an edge must have saved before it is used, as a share of its size."""
_LEAST_GAIN, _WEEKDAY_GAIN = 0.12, 0.7
_LEAST_MISS = 0.02
"""An error may count for this share of the change, which lets a usual miss of 0 grow again."""
_RESETTING = 0.4
"""An edge resets the series if its value misses by under this share of what its change does."""


class Edge(State):
    """Bit `k` of `record` says that it came `k` days before `day`, the last on which it did.

    It brings a `change`, plus something for each weekday, and leaves the series at a `value`.
    `due_gain` and `idle_gain` are fading sums of the error that it has saved on days when it was
    due, and when it was not. `from_end` is above 0 if it counts its date from the month's end.
    """

    first_day: int = 0
    day: int = 0
    record: int = 0
    sightings: int = 0
    failures: int = 0
    from_end: int = 0
    change: float = 0.0
    by_weekday: Vector32
    change_miss: float = 0.0
    value: float = 0.0
    value_miss: float = 0.0
    due_gain: float = 0.0
    idle_gain: float = 0.0

    def begin(self, day: int, change: float, value: float) -> None:
        self.first_day = self.day = day
        self.record = self.sightings = 1
        self.failures = self.from_end = 0
        self.change, self.value = change, value
        self.change_miss = self.value_miss = self.due_gain = self.idle_gain = 0.0
        for weekday in range(_WEEK):
            self.by_weekday[weekday] = 0.0

    def is_like(self, change: float) -> bool:
        return abs(change - self.change) < _LIKE * abs(self.change)

    def see(self, day: int, date: int, change: float, value: float) -> None:
        """Note that it came on `day`, which is `date` days from 1970."""
        self.from_end += self._came_by_month(day, date, 1, True)
        self.from_end -= self._came_by_month(day, date, 1, False)
        since = day - self.day
        kept = self.record & ((1 << (_RECORD - since)) - 1) if 0 <= since < _RECORD else 0
        self.record = (kept << since if kept else 0) | 1
        self.day, self.sightings, self.failures = day, self.sightings + 1, 0
        error = change - self.change_on(day)
        # Only what the usual miss cannot explain is put down to the weekday.
        usual = 2 * self.change_miss if self.sightings > 2 else abs(error)
        own = _WEEKDAY_GAIN * (error - clip(error, usual))
        self.by_weekday[day % _WEEK] += clip(own, LARGEST_SINGLE)
        gain = max(1 / self.sightings, _LEAST_GAIN)
        self.change += gain * (error - own)
        miss_gain = max(1 / (self.sightings - 1), _LEAST_GAIN)
        size = min(abs(error), 2 * usual + _LEAST_MISS * abs(change))
        self.change_miss += miss_gain * (size - self.change_miss)
        self.value_miss += miss_gain * (abs(value - self.value) - self.value_miss)
        self.value += gain * (value - self.value)

    def change_on(self, day: int) -> float:
        return self.change + self.by_weekday[day % _WEEK]  # type: ignore[no-any-return]

    def resets(self) -> bool:
        """Whether it leads to the same value from wherever the series was, as closing time does."""
        return self.sightings > _FEW and self.value_miss < _RESETTING * self.change_miss

    def has_lapsed(self) -> bool:
        return self.failures >= _LAPSED

    def is_proven(self) -> bool:
        return self.due_gain > _PROOF * abs(self.change)

    def miss(self) -> float:
        """The usual size of its error, or 0 while that is not known."""
        if self.sightings <= _FEW:
            return 0.0
        return self.value_miss if self.resets() else self.change_miss

    def is_due(self, day: int, date: int, known: int) -> bool:
        """Whether to expect it on `day`, when days up to `known` have had their chance.

        The last three of that weekday vote, and the last day breaks a tie.
        """
        if self.has_lapsed():
            return False
        votes = 1 if self._came(known) else -1
        latest = known - (known - day) % _WEEK
        for earlier in (latest, latest - _WEEK, latest - 2 * _WEEK):
            if earlier >= self.first_day:
                votes += 2 if self._came(earlier) else -2
        return votes > 0 or self._is_monthly(day, date)

    def worth(self, day: int) -> float:
        """Its claim to a place: large, frequent and recent edges keep theirs."""
        unseen = abs(day - self.day)
        seen = min(self.sightings, _WEEK)
        return abs(self.change) * seen * seen / (1 + unseen / _WEEK) if unseen < _RECORD else 0.0

    def _came(self, day: int) -> bool:
        return 0 <= self.day - day < _RECORD and self.record >> (self.day - day) & 1 == 1

    def _is_monthly(self, day: int, date: int) -> bool:
        """Whether it is rarer than weekly, and came on this date of the last two months."""
        if self.sightings * _WEEK > self.day - self.first_day:
            return False
        end = self.from_end > 0
        return self._came_by_month(day, date, 1, end) and self._came_by_month(day, date, 2, end)

    def _came_by_month(self, day: int, date: int, months: int, from_end: bool) -> bool:
        """Whether it came on the same day of the month, so many months before."""
        month = month_of(date * DAY) + from_end
        return self._came(day - (month_start(month) - month_start(month - months)) // DAY)


def empty_edge() -> Edge:
    return Edge(by_weekday=np.zeros(_WEEK, np.float32))
