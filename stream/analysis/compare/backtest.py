"""Which forecasts are scored, and how a model makes them: in the engine, before it learns on."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from stream.analysis.sample import History
from stream.engine.batch import NO_TIME, Observations, Results
from stream.engine.engine import Engine
from stream.engine.horizon.length import steps_of
from stream.models.core import Duration, IntVector, Matrix, Vector
from stream.models.registry import Spec, parse

MOST_ORIGINS = 60
"""Forecasts past the next step are made from this many places in each half of a series."""

_THREADS = min(os.cpu_count() or 1, 4)
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Backtest:
    """Forecast `i` is made after `origins[i]` values, and is `steps[i]` further on than the next.

    It is for the value at `targets[i]`. The origins are in order.
    """

    history: History
    origins: IntVector
    steps: IntVector
    targets: IntVector

    def within(self, part: slice) -> NDArray[np.bool_]:
        """Which forecasts are both made and due in a part of the history."""
        stop = len(self.history.values) if part.stop is None else part.stop
        return np.asarray((self.origins >= part.start) & (self.targets < stop))

    def first(self, count: int) -> "Backtest":
        kept = self.targets < count
        columns = self.origins[kept], self.steps[kept], self.targets[kept]
        return Backtest(self.history.first(count), *columns)

    @property
    def values(self) -> Vector:
        return self.history.values[self.targets]

    @property
    def naive(self) -> Vector:
        return self.history.values[np.maximum(self.origins - 1, 0)]


def horizon_of(history: History) -> int:
    """Raises `HorizonError` if the horizon does not fit the series' step."""
    return steps_of(history.plan.horizon, history.step)


def backtest_of(history: History) -> Backtest:
    count, horizon = len(history.values), horizon_of(history)
    if horizon == 1:
        return Backtest(history, np.arange(count), np.zeros(count, np.int64), np.arange(count))
    parts = history.earlier, slice(history.later.start, count)
    origins = np.concatenate([_origins(part, horizon) for part in parts])
    # A horizon leaves out closed hours, and a gap leaves out values that it does have.
    (paths,) = _paths(parse("naive"), [history], [origins])
    places = _places(history)
    due = places[origins - 1, None] + 1 + np.arange(paths.shape[1])
    targets = np.minimum(np.searchsorted(places, due), count - 1)
    which, steps = np.nonzero((places[targets] == due) & ~np.isnan(paths))
    return Backtest(history, origins[which], steps, targets[which, steps])


def forecasts(spec: Spec, backtests: Sequence[Backtest]) -> list[Vector]:
    by_history = {each.history: each for each in backtests}
    found: dict[History, Vector] = {}
    near = [history for history in by_history if horizon_of(history) == 1]
    for group, results in replayed(spec, near):
        bounds = np.searchsorted(results.rows["series"], np.arange(1, len(group)))
        found.update(zip(group, np.split(results.rows["forecast"], bounds), strict=True))
    for group in _groups([history for history in by_history if history not in found]):
        origins = [np.unique(by_history[history].origins) for history in group]
        for history, own, paths in zip(group, origins, _paths(spec, group, origins), strict=True):
            backtest = by_history[history]
            found[history] = paths[np.searchsorted(own, backtest.origins), backtest.steps]
    return [found[each.history] for each in backtests]


def replayed(spec: Spec, histories: Sequence[History]) -> Iterator[tuple[list[History], Results]]:
    """The results for each group of series that share their settings, one series after another."""
    for group in _groups(histories):
        yield group, _engine(spec, group[0], horizon=1).process(_readings(group)).results


def _origins(part: slice, horizon: int) -> IntVector:
    """Spaced unevenly, so that they do not all fall at one time of day."""
    first = max(part.start, 1)
    room = max(part.stop - horizon + 1 - first, 1)
    count = np.arange(min(room, MOST_ORIGINS))
    return np.unique(first + ((count + count * _GOLDEN % 1) * room / len(count)).astype(np.int64))


def _places(history: History) -> IntVector:
    """Each value's place among the series' open steps."""
    ((_, results),) = replayed(parse("naive"), [history])
    due, missed = results.rows["next_time"][:-1], np.zeros(len(history.times), np.int64)
    if history.step:
        late = np.where(due == NO_TIME, 0, history.times[1:] - due) / history.step.typical
        missed[1:] = np.maximum(np.rint(late), 0)
    return np.cumsum(1 + missed)


def _paths(spec: Spec, group: list[History], origins: list[IntVector]) -> list[Matrix]:
    """For each series a row of forecasts from each origin, with the coming features as plans."""
    engine, readings = _engine(spec, group[0], group[0].plan.horizon), _readings(group)
    paths = [
        np.full((len(own), horizon_of(h)), np.nan) for own, h in zip(origins, group, strict=True)
    ]
    # The series lie one after another in `readings`, and each has been learned up to `done`.
    bounds = np.cumsum([0, *(len(history.values) for history in group)])
    done = bounds[:-1].copy()
    for turn in range(max(map(len, origins))):
        codes = [code for code, own in enumerate(origins) if turn < len(own)]
        lasts = np.array([bounds[code] + origins[code][turn] - 1 for code in codes])
        # Only the last reading before an origin needs its forecasts ahead, which are costly.
        engine.ahead = False
        engine.process(readings[_ranges(done[codes], lasts)])
        if readings.features:
            ends = np.minimum(lasts + 1 + [paths[c].shape[1] for c in codes], bounds[1:][codes])
            coming = readings[_ranges(lasts + 1, ends)]
            engine.process(replace(coming, planned=np.ones(len(coming), np.bool_)))
        engine.ahead, done[codes] = True, lasts + 1
        for code, path in zip(codes, engine.process(readings[lasts]).results.ahead, strict=True):
            width = min(len(path), paths[code].shape[1])
            paths[code][turn, :width] = path[:width]
    return paths


def _ranges(starts: IntVector, stops: IntVector) -> IntVector:
    return np.concatenate(list(map(np.arange, starts, stops)))


def _groups(histories: Sequence[History]) -> list[list[History]]:
    groups: dict[int, list[History]] = {}
    for history in histories:
        groups.setdefault(id(history.plan), []).append(history)
    return list(groups.values())


def _engine(spec: Spec, history: History, horizon: int | Duration) -> Engine:
    plan = history.plan
    settings = history.settings(model=(spec,), min=plan.min, max=plan.max, horizon=horizon)
    return Engine(settings, _THREADS)


def _readings(group: list[History]) -> Observations:
    series = np.repeat(np.arange(len(group), dtype=np.int32), [len(h.times) for h in group])
    return Observations(
        [history.name for history in group],
        series,
        np.concatenate([history.times for history in group]),
        np.concatenate([history.values for history in group]),
        np.arange(len(series)),
        {name: np.concatenate([h.features[name] for h in group]) for name in group[0].features},
    )
