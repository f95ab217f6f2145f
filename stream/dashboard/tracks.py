"""The latest state of each track: one series under one model."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.dashboard.directory import Directory
from stream.engine.batch import NO_TIME, RESULT, Results
from stream.models.core.duration import SECOND

Indexes = NDArray[np.int64]
ZoneOf = Callable[[str], str]
"""Gives the time zone that a series is forecast in."""

POINT = np.dtype(
    [(name, RESULT[name]) for name in ("time", "value", "forecast", "lower", "upper", "anomaly")]
)
"""The part of a result that is drawn."""

STATES = ("alarm", "silent", "ok", "warming")
"""From worst to least worrying."""

ALARM_READINGS = 5
"""An alarm shows for this many readings, so that someone who glances up still sees it."""
SILENT_STEPS = 3
SILENT_GRACE = 5.0
"""Seconds, for commits and transport: without them, fast series would flicker."""

FIRST_ROOM = 16
"""The tracks that there is room for at first. It doubles as need be."""
_NO_ROOM = -1
_AHEAD_BUDGET = 4_000_000
"""Forecasts ahead, among all tracks. Only a long horizon on very many series is cut."""
_TRACK = np.dtype(
    [
        ("latest", RESULT),
        ("count", np.int64),
        ("alarms", np.int64),
        ("alarm_until", np.int64),
        ("heard", np.float64),
        ("alarm_heard", np.float64),
        ("ahead", object),
    ]
)


def runs(keys: Indexes) -> tuple[Indexes, Indexes]:
    """Where each run of equal keys starts, and how long it is."""
    starts = np.flatnonzero(np.diff(keys, prepend=keys[:1] - 1))
    return starts, np.diff(starts, append=len(keys))


def points_of(results: Results) -> NDArray[np.void]:
    points: NDArray[np.void] = results.rows[list(POINT.names or ())].astype(POINT)
    return points


class Tracks:
    """Up to `limit` tracks, numbered in order of arrival. Results of others are only counted."""

    def __init__(self, limit: int, zone_of: ZoneOf) -> None:
        self.limit, self.zone_of = limit, zone_of
        self.omitted = 0
        self.keys: list[tuple[str, str]] = []
        self.by_series: dict[str, dict[str, int]] = {}
        self._rows = np.zeros(FIRST_ROOM, _TRACK)
        self._directory: Directory | None = None

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, field: str) -> NDArray[Any]:
        return self._rows[field][: len(self)]

    @property
    def directory(self) -> Directory:
        self._directory = self._directory or Directory([series for series, _ in self.keys])
        return self._directory

    def admit(self, results: Results) -> tuple[Results, Indexes, Indexes]:
        """The results that there is room for, their tracks, and the rows that they came from.

        They are grouped by track, and in order within each.
        """
        width = len(results.models)
        pairs = results.rows["series"].astype(np.int64) * width + results.rows["model"]
        distinct, inverse = np.unique(pairs, return_inverse=True)
        found = [
            self._number(results.names[pair // width], results.models[pair % width])
            for pair in distinct.tolist()
        ]
        track = np.array(found, np.int64)[inverse]
        omitted = int(np.count_nonzero(track == _NO_ROOM))
        self.omitted += omitted
        rows = np.argsort(track, kind="stable")[omitted:]
        paths = {name: path[rows] for name, path in results.paths.items()}
        # On records, `take` is several times faster than indexing.
        taken = results.rows.take(rows)
        admitted = Results(results.names, results.models, taken, features={}, **paths)
        return admitted, track[rows], rows

    def advance(self, track: Indexes, results: Results, heard: NDArray[np.float64]) -> Indexes:
        """Take in admitted results, and return each one's number within its track."""
        starts, lengths = runs(track)
        changed, last = track[starts], starts + lengths - 1
        ordinal = np.arange(len(track)) - np.repeat(starts, lengths)
        ordinal += self._rows["count"][track]
        alarm = results.rows["anomaly"]
        np.add.at(self._rows["alarms"], track[alarm], 1)
        np.maximum.at(self._rows["alarm_until"], track[alarm], ordinal[alarm] + ALARM_READINGS)
        np.maximum.at(self._rows["alarm_heard"], track[alarm], heard[alarm])
        self._rows["count"][changed] += lengths
        self._rows["latest"][changed] = results.rows[last]
        self._rows["heard"][changed] = heard[last]
        self._rows["ahead"][changed] = None
        if results.ahead.size:
            steps = _AHEAD_BUDGET // len(self)
            paths = np.stack([each[last, :steps] for each in results.paths.values()], axis=1)
            for index, path in zip(changed, paths, strict=True):
                self._rows["ahead"][index] = path[:, ~np.isnan(path[0])]
        return ordinal

    def keep(self, kept: Indexes) -> None:
        """Forget all other tracks. These are numbered afresh, in the order given."""
        keys, rows = [self.keys[index] for index in kept], self._rows[kept]
        self.keys, self.by_series, self._rows = [], {}, np.zeros_like(self._rows)
        self._directory = None
        for key in keys:
            self._number(*key)
        self._rows[: len(rows)] = rows

    def ahead(self, index: int) -> NDArray[np.float64]:
        """Rows of the forecasts, the lower and the upper bounds, for at least the next step."""
        row = self._rows[index]
        first = [row["latest"][f"next_{name}"] for name in ("forecast", "lower", "upper")]
        if not (isinstance(row["ahead"], np.ndarray) and row["ahead"].size):
            return np.array(first)[:, np.newaxis]
        # A worker of release 1.0 has bounds for the next step alone.
        path: NDArray[np.float64] = row["ahead"].copy()
        path[1:, 0] = first[1:]
        return path

    def latest(self, indexes: Indexes) -> Results:
        """The newest result of these tracks, without `ahead`."""
        rows = self._rows["latest"][indexes]
        models = {self.keys[index][1]: None for index in indexes}
        numbers = {model: number for number, model in enumerate(models)}
        rows["series"] = np.arange(len(rows))
        rows["model"] = [numbers[self.keys[index][1]] for index in indexes]
        names = [self.keys[index][0] for index in indexes]
        return Results(names, list(models), rows, np.empty((len(rows), 0)))

    def newest(self, series: str) -> int | None:
        """The track that has a series' last reading."""
        indexes = self.by_series.get(series, {}).values()
        return max(indexes, key=lambda index: self._rows[index]["latest"]["time"], default=None)

    def silent(self, now: float) -> NDArray[np.bool_]:
        """Which tracks are overdue.

        The wait is counted from when a result was published, not from the time that it names, so
        an old log is not silent while it is being replayed. A series with no step never is.
        """
        rows = self._rows[: len(self)]
        time, next_time = rows["latest"]["time"], rows["latest"]["next_time"]
        step = (next_time.astype(np.float64) - time) / SECOND
        overdue = now - rows["heard"] > SILENT_STEPS * step + SILENT_GRACE
        return np.where(next_time == NO_TIME, False, overdue)

    def states(self, now: float) -> Indexes:
        """Each track's state, as an index into `STATES`."""
        rows = self._rows[: len(self)]
        tests = {
            "silent": self.silent(now),
            "alarm": rows["count"] <= rows["alarm_until"],
            "warming": rows["latest"]["warming"],
        }
        codes = [STATES.index(state) for state in tests]
        return np.select(list(tests.values()), codes, STATES.index("ok"))

    def _number(self, series: str, model: str) -> int:
        """A track's number. A new one gets the next, or `_NO_ROOM`."""
        index = self.by_series.get(series, {}).get(model)
        if index is not None:
            return index
        if len(self) >= self.limit:
            return _NO_ROOM
        if len(self) == len(self._rows):
            self._rows = np.concatenate([self._rows, np.zeros_like(self._rows)])
        self.by_series.setdefault(series, {})[model] = len(self)
        self.keys.append((series, model))
        self._directory = None
        return len(self) - 1
