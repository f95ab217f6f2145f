"""The series of a log: their numbers, and what reading their times needs to remember."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from stream.engine.settings import Plan, Settings
from stream.messages.fields import check_name
from stream.messages.zones import WallClock
from stream.models.core.duration import SECOND, Duration

LastTime = Callable[[str], int | None]
"""The time of a series' latest reading in an earlier log, if it had one."""

_DEFAULT_STEP = Duration(SECOND)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_LATEST_LOCAL = 2**57
"""About the year 6500, which any zone can still turn into a `datetime`."""


class Catalogue:
    """Shared by the files of a log, so that a series goes on from one file to the next."""

    def __init__(self, settings: Settings, last_time: LastTime | None) -> None:
        self._settings = settings
        self._resumes = last_time is not None
        self._last_time = last_time or (lambda _: None)
        self._numbers: dict[str, int] = {}
        self._listed: list[str] = []
        self._plan_of: list[int] = []
        self._names: tuple[str, ...] = ()
        self._clocks: dict[tuple[str, bool], WallClock] = {}
        self._steps_taken = np.zeros(0, np.int64)
        self._resumed = 0

    @property
    def names(self) -> Sequence[str]:
        """The same object until a series is added, which lets the engine skip its look-ups."""
        if len(self._names) < len(self._numbers):
            self._names = tuple(self._numbers)
        return self._names

    def name(self, number: int) -> str:
        return self._listed[number]

    def number(self, name: str, formerly: Sequence[str] = ()) -> int:
        """Raises `UnusableError` if the name cannot be used.

        A series that an earlier log had only under one of the names in `formerly` keeps that one.
        """
        if self._resumes and name not in self._numbers:
            known = (each for each in (name, *formerly) if self._last_time(each) is not None)
            name = next(known, name)
        if name not in self._numbers:
            check_name(name)
            self._numbers[name] = len(self._numbers)
            self._listed.append(name)
            self._plan_of.append(self._settings.plan_index(name))
        return self._numbers[name]

    def to_utc(
        self, series: NDArray[np.int32], wall: NDArray[np.int64], newest_first: bool
    ) -> NDArray[np.int64]:
        if all(plan.timezone == "UTC" for plan in self._settings.plans):
            return wall
        self._resume_clocks()
        times = wall.copy()
        for plan, rows in self._by_plan(series):
            times[rows] = self._clock(plan.timezone, newest_first).to_utc(wall[rows], series[rows])
        return times

    def count_steps(self, series: NDArray[np.int32]) -> NDArray[np.int64]:
        """Times for readings that have none: each is one step after its series' last."""
        new = range(len(self._steps_taken), len(self._numbers))
        resumed = np.fromiter(map(self._steps_before, new), int)
        self._steps_taken = np.append(self._steps_taken, resumed)
        order = np.argsort(series, kind="stable")
        ranks = np.empty(len(series), np.int64)
        ranks[order] = np.arange(len(series)) - np.searchsorted(series[order], series[order])
        times = self._steps_taken[series] + ranks
        np.add.at(self._steps_taken, series, 1)
        for plan, rows in self._by_plan(series):
            step = plan.step or _DEFAULT_STEP
            if step.months:
                months = (times[rows] * step.months).view("datetime64[M]")
                times[rows] = months.astype("datetime64[us]").view(np.int64)
            else:
                times[rows] *= step.micros
        return times

    def _steps_before(self, number: int) -> int:
        """The steps that a series took in earlier logs."""
        last = self._last_time(self.name(number))
        if last is None:
            return 0
        step = self._settings.plans[self._plan_of[number]].step or _DEFAULT_STEP
        if step.months:
            months = int(np.datetime64(last, "us").astype("datetime64[M]").astype(int))
            return months // step.months + 1
        return last // step.micros + 1

    def _resume_clocks(self) -> None:
        """Show each new series' clock its last time, in case a log ended in the repeated hour."""
        for number in range(self._resumed, len(self._numbers)):
            last = self._last_time(self.name(number))
            if last is None or not 0 < last < _LATEST_LOCAL:
                continue
            zone = self._settings.plans[self._plan_of[number]].timezone
            local = (_EPOCH + last * _MICROSECOND).astimezone(ZoneInfo(zone))
            if local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset():
                wall = (local.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
                seen = np.array([wall + 1, wall] if local.fold else [wall])
                self._clock(zone, False).to_utc(seen, np.full(len(seen), number))
        self._resumed = len(self._numbers)

    def _clock(self, zone: str, newest_first: bool) -> WallClock:
        if (zone, newest_first) not in self._clocks:
            self._clocks[zone, newest_first] = WallClock(zone, newest_first)
        return self._clocks[zone, newest_first]

    def _by_plan(self, series: NDArray[np.int32]) -> list[tuple[Plan, slice | NDArray[np.bool_]]]:
        plans = self._settings.plans
        if len(plans) == 1:
            return [(plans[0], slice(None))]
        plan_of = np.array(self._plan_of)[series]
        return [(plans[index], plan_of == index) for index in np.unique(plan_of)]
