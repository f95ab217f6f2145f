"""What a log shows only as a whole: where it ends, and which series leave their zeros out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.engine.batch import LATEST, NO_TIME
from stream.engine.settings import Settings
from stream.logs.read import Log
from stream.logs.recipes import unpack
from stream.models.core import Duration, IntVector
from stream.models.core.duration import DAY, MINUTE, WEEK

_MOST_TIMES = 100_000
_FINEST_GRID = 15 * MINUTE
"""Times that share no longer step are those of events, or of sensors."""
_ABSENT_SHARE, _FEWEST_ABSENT = 0.1, 5
"""Fewer absent rows than this may be holidays, or losses."""
_REGULAR = 1.2
"""A series whose longest interval is at most this times its shortest has a step of its own."""


class Survey:
    """A look at the values of a log, before any is learned. With no log, it finds nothing.

    A `sparse` series seems to have no row where its value was 0, as in an export of sales. It
    often lacks one of the log's steps, is never 0 or less, and yet comes near 0.
    """

    def __init__(self, log: Log | None, settings: Settings) -> None:
        self.names: Sequence[str] = ()
        self.has_times = bool(log and log.has_times)
        self.first = LATEST
        self.times = np.empty(0, np.int64)
        """The latest of the distinct times that have a value, in order."""
        self.step: Duration | None = None
        """The step of the sparse series, if there are any."""
        self.sparse: list[str] = []
        if log:
            self._look_over(log, settings)

    def suited(self, settings: Settings) -> Settings:
        """The settings with the log's step, which a sparse series would not show by itself."""
        if settings.step or not self.step:
            return settings
        return Settings(**dict(settings) | {"step": self.step})

    def recall(
        self, sparse: Sequence[str], memory: Mapping[str, Any] | None, settings: Settings
    ) -> None:
        """Add what earlier parts of the log showed: its sparse series, and how it was read."""
        if not self.names:
            recipes = unpack(memory)
            self.has_times = not recipes or any(each.time or each.grid for each in recipes)
        still = (name for name in sparse if not settings.plan_for(name).aggregate)
        self.sparse = list(dict.fromkeys([*still, *self.sparse]))
        self.step = self.step or settings.step

    def _look_over(self, log: Log, settings: Settings) -> None:
        extent = None
        for batch in log.stored():
            self.names = batch.names
            extent = extent or _Extent(len(batch.names))
            valued = ~np.isnan(batch.value)
            times = batch.time[valued]
            extent.add(batch.series[valued], times, batch.value[valued])
            self.times = _distinct(np.concatenate([self.times, times]))[-_MOST_TIMES:]
        if extent is None or not len(self.times):
            return
        self.first = int(extent.first.min())
        is_whole = self.has_times and self.times[0] == self.first
        if is_whole and (grid := _grid(self.times, settings.timezone)):
            step, ranks = grid
            suspects = extent.lacks_zeros(self.times, ranks)
            found = (self.names[code] for code in _irregular(log, suspects))
            plans = ((name, settings.plan_for(name)) for name in found)
            self.sparse = [n for n, p in plans if not p.aggregate and p.step in (None, step)]
            self.step = step if self.sparse else None


class _Extent:
    """The count and the extremes of each series' times and values."""

    def __init__(self, series: int) -> None:
        self.count = np.zeros(series, np.int64)
        self.first, self.last = np.full(series, LATEST), np.full(series, NO_TIME)
        self.least, self.most = np.full(series, np.inf), np.full(series, -np.inf)

    def add(self, series: NDArray[np.int32], time: IntVector, value: NDArray[np.float64]) -> None:
        self.count += np.bincount(series, minlength=len(self.count))
        np.minimum.at(self.first, series, time)
        np.maximum.at(self.last, series, time)
        np.minimum.at(self.least, series, value)
        np.maximum.at(self.most, series, value)

    def lacks_zeros(self, times: IntVector, ranks: IntVector) -> NDArray[np.bool_]:
        """Which series seem sparse. `ranks` numbers each of the log's `times` among its steps."""
        first, last = (ranks[np.searchsorted(times[:-1], end)] for end in (self.first, self.last))
        absent = last - first + 1 - self.count
        is_gappy = absent >= np.maximum(_ABSENT_SHARE * (last - first), _FEWEST_ABSENT)
        nears_zero = (self.least == 1) | (2 * self.least <= self.most)
        return np.asarray(is_gappy & (self.least > 0) & nears_zero)


def _distinct(times: IntVector) -> IntVector:
    times.sort()
    return times.compress(np.diff(times, prepend=times[:1] - 1) != 0)


def _grid(times: IntVector, zone: str) -> tuple[Duration, IntVector] | None:
    """The step that all the times keep to, and the number of each time's step.

    A part of the week in which no series ever has a value, as when a shop is shut, is not counted.
    """
    moments = pl.Series(times).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone)
    local = moments.dt.replace_time_zone(None).to_physical().to_numpy()
    length = int(np.gcd.reduce(local - local[0]))
    if length < _FINEST_GRID or length % MINUTE:
        return None
    month = (moments.dt.year().cast(pl.Int64) * 12 + moments.dt.month()).to_numpy()
    is_month_end = moments.dt.day() == moments.dt.days_in_month()
    if not length % DAY and (moments.dt.day().n_unique() == 1 or is_month_end.all()):
        months = int(np.gcd.reduce(month - month[0]))
        return Duration(months=months), (month - month[0]) // months
    week = 1 if WEEK % length else WEEK // length
    weeks, slot = np.divmod((local - local[0]) // length, week)
    opened = np.unique(slot)
    return Duration(length), weeks * len(opened) + np.searchsorted(opened, slot)


def _irregular(log: Log, suspects: NDArray[np.bool_]) -> list[int]:
    """The suspects whose rows come unevenly.

    Even rows show a series with a longer step of its own, or one whose gaps are rows left empty.
    """
    if not suspects.any():
        return []
    own = (batch[suspects[batch.series]] for batch in log.stored())
    rows = pl.concat(pl.DataFrame({"series": each.series, "time": each.time}) for each in own)
    intervals = pl.col("time").sort().diff()
    uneven = rows.group_by("series").agg(intervals.max() > _REGULAR * intervals.min())
    return uneven.filter("time")["series"].sort().to_list()
