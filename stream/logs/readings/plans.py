"""Rows that have no value yet. They are plans, which leave their series' time where it is.

An empty row is a missing reading only if its series' next value has a later time. So a value that
comes tomorrow, or in the next file, is neither late nor a duplicate.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME, Observations
from stream.logs.readings import features

_MOST_HELD = 2000


def next_values(readings: Observations, beyond: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each empty row, the time of its series' next value, or else what `beyond` has for it."""
    empty = np.isnan(readings.value)
    concerned = np.bincount(readings.series[empty], minlength=len(beyond)) > 0
    rows = np.flatnonzero(concerned[readings.series])
    rows = rows[np.argsort(readings.series[rows], kind="stable")]
    places = np.where(empty[rows], len(rows) - 1, np.arange(len(rows)))
    after = rows[np.minimum.accumulate(places[::-1])[::-1]]
    found = ~empty[after] & (readings.series[after] == readings.series[rows])
    times = np.full(len(readings), NO_TIME)
    times[rows] = np.where(found, readings.time[after], beyond[readings.series[rows]])
    return times


def among(readings: Observations, beyond: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which rows are plans. `beyond` is moved back to each series' first value in these rows."""
    empty = np.isnan(readings.value)
    planned = empty & (next_values(readings, beyond) <= readings.time) if empty.any() else empty
    beyond[readings.series[~empty][::-1]] = readings.time[~empty][::-1]
    return planned


def marked(readings: Observations, planned: NDArray[np.bool_]) -> Observations:
    return replace(readings, planned=planned if planned.any() else None)


class Waiting:
    """The empty rows of a pipe, each held until its series' next value tells what it is."""

    def __init__(self) -> None:
        self._held = Observations.of("", [], [])

    def add(self, readings: Observations) -> Observations:
        """The rows that are now decided. One with features is a plan at once, to be of use."""
        if not len(self._held) and not np.isnan(readings.value).any():
            return readings
        rows = joined([self._held, readings]) if len(self._held) else readings
        empty = np.isnan(rows.value)
        coming = next_values(rows, np.full(len(rows.names), NO_TIME))
        informs = features.present(dict(rows.features), len(rows))
        waits = empty & (coming == NO_TIME) & ~informs
        waits[np.flatnonzero(waits)[:-_MOST_HELD]] = False
        self._held = rows[waits]
        return marked(rows, empty & (informs | (coming <= rows.time)))[~waits]

    def rest(self) -> Observations:
        return marked(self._held, np.ones(len(self._held), np.bool_))


def before_last_values(
    batches: Iterable[Observations], last: NDArray[np.int64]
) -> Iterator[Observations]:
    """Move each series' value at the time in `last` to the end of the log, behind its plans.

    The forecasts that this value gives can then use the planned features.
    """
    put_off = []
    for readings in batches:
        is_last = (readings.time == last[readings.series]) & ~np.isnan(readings.value)
        if is_last.any():
            put_off.append(readings[is_last])
            readings = readings[~is_last]
        yield readings
    if put_off:
        yield joined(put_off)


def joined(parts: Sequence[Observations]) -> Observations:
    """Rows that are no plans, end to end. The last part has the name of every series."""
    columns = zip(*((p.series, p.time, p.value, p.origin) for p in parts), strict=True)
    series, time, value, origin = map(np.concatenate, columns)
    given = features.joined([dict(part.features) for part in parts])
    return Observations(parts[-1].names, series, time, value, origin, given)
