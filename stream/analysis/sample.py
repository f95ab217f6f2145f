"""The part of a log that is analysed, bounded however large the log is."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.analysis.periods import periods
from stream.engine.batch import Observations, Outcome, Results
from stream.engine.engine import Engine
from stream.engine.features.labels import Lexicon
from stream.engine.globs import matches
from stream.engine.settings import Plan, Rule, Settings
from stream.models.core import Duration, IntVector, Vector, steps_in
from stream.models.core.duration import DAY, WEEK
from stream.models.registry import parse

SHORTEST = 12
"""A series with fewer values cannot be split into a part to tune on and a part to score."""
MOST_SERIES = 100
FAIR_LENGTH = 6000
"""Series are left out before any is cut shorter than this, as seasons need a long history."""

_FOLLOWED = 10 * MOST_SERIES
"""More series are followed than are used, since some will prove too short."""
_MOST_STEPS_A_VALUE = 10
_CALENDAR = Duration(DAY), Duration(WEEK), Duration(months=12)

Columns = list[NDArray[Any]]
"""A series' times, its values, and then each of its features."""


@dataclass(frozen=True, eq=False)
class History:
    """The latest values of one series, as the engine admitted them."""

    name: str
    plan: Plan
    step: Duration | None
    times: IntVector
    values: Vector
    features: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @property
    def earlier(self) -> slice:
        """The values that tuning is judged on. Those before them only warm a model up."""
        return slice(len(self.values) // 6, len(self.values) // 2)

    @property
    def later(self) -> slice:
        return slice(len(self.values) // 2, None)

    def first(self, count: int) -> "History":
        features = {name: column[:count] for name, column in self.features.items()}
        times, values = self.times[:count], self.values[:count]
        return History(self.name, self.plan, self.step, times, values, features)

    def settings(self, **more: Any) -> Settings:
        """The settings to replay it under. It has already been reordered and aggregated."""
        own = "step", "timezone", "feature", "holidays", "events"
        return Settings(**{key: getattr(self.plan, key) for key in own} | more)

    @cached_property
    def periods(self) -> list[int | Duration]:
        """The periods found in the earlier half, then the calendar's that it holds twice."""
        values = self.evenly_spaced(self.earlier.stop)
        usual = (steps_in(cycle, self.step) for cycle in _CALENDAR)
        lengths = [*periods(values, self.step), *(m for m in usual if m and 2 * m <= len(values))]
        return [self._spelled(length) for length in dict.fromkeys(lengths)]

    def evenly_spaced(self, count: int) -> Vector:
        """The first `count` values at their places on the step's grid, with NaN in the gaps."""
        if self.step is None:
            return self.values[:count]
        places = np.rint((self.times[:count] - self.times[0]) / self.step.typical).astype(np.int64)
        # A long outage would fill the grid with gaps, so only what follows it is kept.
        kept = places > places[-1] - _MOST_STEPS_A_VALUE * count
        places = places[kept] - places[kept][0]
        grid = np.full(places[-1] + 1, np.nan)
        grid[places] = self.values[:count][kept]
        return grid

    def _spelled(self, length: int) -> int | Duration:
        """A calendar period as a duration, which also suits series that have another step."""
        return next((cycle for cycle in _CALENDAR if steps_in(cycle, self.step) == length), length)


class Sample:
    """Keeps the latest values of the series whose names hash lowest, so that runs repeat.

    `only` is a name or a glob, and other series are passed over.
    """

    def __init__(self, settings: Settings, points: int, only: str = "*") -> None:
        self._settings, self._points, self._only = settings, points, only
        self._kept: dict[str, Columns] = {}
        self._lexicon = Lexicon()
        self._engine = Engine(_clock_alone(settings))

    @property
    def series(self) -> int:
        """How many the log has, kept or not."""
        return len(self._engine)

    def step(self, name: str) -> Duration | None:
        return self._engine.step(name)

    def add(self, observations: Observations) -> Outcome:
        for column in observations.features.values():
            self._lexicon.encoded(column)
        outcome = self._engine.process(observations)
        self._keep(outcome.results)
        return outcome

    def flush(self) -> Outcome:
        outcome = self._engine.flush()
        self._keep(outcome.results)
        return outcome

    def _keep(self, results: Results) -> None:
        results = results[~_is_ignored(results.rows)]
        results = results[np.argsort(results.rows["series"], kind="stable")]
        rows = results.rows
        codes, starts = np.unique(rows["series"], return_index=True)
        stops = np.append(starts[1:], len(rows))
        spans = {
            name: slice(start, stop)
            for code, start, stop in zip(codes.tolist(), starts, stops, strict=False)
            if matches(name := results.names[code], self._only)
        }
        names = sorted(self._kept.keys() | spans.keys(), key=_rank)[:_FOLLOWED]
        self._kept = {name: self._kept.get(name, []) for name in names}
        longest = self._longest(len(names))
        for name in spans.keys() & self._kept.keys():
            new = self._columns(name, results[spans[name]])
            pairs = zip(self._kept[name] or [column[:0] for column in new], new, strict=True)
            self._kept[name] = [np.concatenate(pair)[-longest:].copy() for pair in pairs]

    def _columns(self, name: str, own: Results) -> Columns:
        features = (own.features[each] for each in self._settings.plan_for(name).feature)
        return [own.rows["time"], own.rows["value"], *map(self._lexicon.decoded, features)]

    def histories(self) -> list[History]:
        """As many series as the limits allow, by name."""
        kept = {name: _in_order(columns) for name, columns in self._kept.items()}
        names = [name for name, (times, *_) in kept.items() if len(times) >= SHORTEST]
        longest, room, found = self._longest(len(names)), self._points, []
        for name in names[:MOST_SERIES]:
            times, values, *columns = (column[-longest:] for column in kept[name])
            if (room := room - len(times)) < 0:
                break
            plan, step = self._settings.plan_for(name), self.step(name)
            features = dict(zip(plan.feature, columns, strict=True))
            found.append(History(name, plan, step, times, values, features))
        return sorted(found, key=lambda history: history.name)

    def _longest(self, series: int) -> int:
        """The values that each of so many series may keep."""
        return max(self._points // max(series, 1), min(FAIR_LENGTH, self._points))


def _clock_alone(settings: Settings) -> Settings:
    """Settings that order, aggregate and admit readings as these do, with the cheapest model."""

    def timing(plan: Plan) -> dict[str, Any]:
        keys = "step", "timezone", "aggregate", "lateness", "feature", "events"
        return {key: getattr(plan, key) for key in keys}

    pairs = zip(settings.rules, settings.plans, strict=False)
    rules = tuple(Rule(series=rule.series, **timing(plan)) for rule, plan in pairs)
    return Settings(model=(parse("naive"),), rules=rules, **timing(settings))


def _is_ignored(rows: NDArray[Any]) -> NDArray[np.bool_]:
    """Readings in an `ignore` event have no score. Nor has a first one, but it starts the model."""
    is_first = np.isnan(rows["forecast"]) & ~np.isnan(rows["next_forecast"])
    ignored: NDArray[np.bool_] = np.isnan(rows["score"]) & ~is_first
    return ignored


def _in_order(columns: Columns) -> Columns:
    """Without the readings from a clock that had run ahead, which the engine went back from."""
    times = columns[0]
    kept = np.ones(len(times), np.bool_)
    kept[:-1] = times[:-1] < np.minimum.accumulate(times[:0:-1])[::-1]
    return [column[kept] for column in columns]


def _rank(name: str) -> tuple[int, str]:
    return zlib.crc32(name.encode(errors="replace")), name
