"""What goes into the engine and what comes out, as columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stream.engine.incidents.record import Incident

NO_TIME = np.iinfo(np.int64).min
"""A null time. It is numpy's NaT, so a time column can be viewed as `datetime64[us]`."""
EARLIEST = -62_135_596_800_000_000
LATEST = 253_402_300_799_999_999
"""Times are microseconds since 1970 in UTC, within the years 1 to 9999."""
LARGEST = 1e100
"""The largest size of a value. Its square, summed, still fits a float."""

Reason = Literal["duplicate", "late", "future", "bad_value", "bad_time"]

RESULT = np.dtype(
    [
        ("series", np.int32),
        ("model", np.int16),
        ("anomaly", np.bool_),
        ("warming", np.bool_),
        ("time", np.int64),
        ("value", np.float64),
        ("forecast", np.float64),
        ("lower", np.float64),
        ("upper", np.float64),
        ("error", np.float64),
        ("mae", np.float64),
        ("rmse", np.float64),
        ("mape", np.float64),
        ("mase", np.float64),
        ("score", np.float64),
        ("next_time", np.int64),
        ("next_forecast", np.float64),
        ("next_lower", np.float64),
        ("next_upper", np.float64),
    ],
    align=True,
)
"""One result. NaN and `NO_TIME` stand for null, and no field is ever infinite."""
PATHS = "ahead", "ahead_lower", "ahead_upper"


@dataclass(frozen=True)
class Observations:
    """Readings of any series, in the order that they arrived.

    `series` indexes `names`, which holds no name twice and may hold unused ones. A NaN `value` is
    a missing one. `origin` is the caller's own number for a reading, such as its offset or line,
    and comes back with a rejection.

    `features` has a column for each name: of floats, with NaN where a reading lacks it, or of
    objects (text, numbers and None) if there are words. A row that is `planned` is no reading: it
    has no value, and gives the features of a time to come.
    """

    names: Sequence[str]
    series: NDArray[np.int32]
    time: NDArray[np.int64]
    value: NDArray[np.float64]
    origin: NDArray[np.int64]
    features: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    planned: NDArray[np.bool_] | None = None

    @classmethod
    def of(
        cls,
        series: str | ArrayLike,
        time: ArrayLike,
        value: ArrayLike,
        features: Mapping[str, ArrayLike] | None = None,
        planned: ArrayLike | None = None,
    ) -> "Observations":
        """From a name or a column of names, times as `datetime64` or microseconds, and values."""
        times = np.asarray(time)
        if times.size and times.dtype.kind not in "iu":
            times = times.astype("datetime64[us]")
        if isinstance(series, str):
            names, codes = [series], np.zeros(len(times), np.int32)
        else:
            seen: dict[str, int] = {}
            given = np.asarray(series, object).tolist()
            codes = np.array([seen.setdefault(str(name), len(seen)) for name in given], np.int32)
            names = list(seen)
        values = np.asarray(value, np.float64)
        columns = {name: _feature_column(given) for name, given in (features or {}).items()}
        plans = None if planned is None else np.asarray(planned, np.bool_)
        origins = np.arange(len(times))
        return cls(names, codes, times.astype(np.int64), values, origins, columns, plans)

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.int64]) -> "Observations":
        columns = self.series[rows], self.time[rows], self.value[rows], self.origin[rows]
        features = {name: column[rows] for name, column in self.features.items()}
        planned = None if self.planned is None else self.planned[rows]
        return Observations(self.names, *columns, features, planned)

    def refusal(self, row: int, reason: Reason, detail: str) -> "Refusal":
        columns = self.time.item(row), self.value.item(row), self.origin.item(row)
        return Refusal(reason, detail, self.names[self.series[row]], *columns)


def _feature_column(given: ArrayLike) -> NDArray[Any]:
    column = np.asarray(given)
    return column.astype(np.float64) if column.dtype.kind in "biuf" else np.asarray(given, object)


@dataclass(frozen=True)
class Results:
    """One `RESULT` row per learned observation and model, in the order of learning.

    A row's `series` indexes `names` and its `model` indexes `models`. `ahead` has a row for each
    too, with as many columns as the longest horizon, or none if that is 1. A series with a
    shorter horizon has NaN in the rest, and one with a horizon of 1 in all. `ahead_lower` and
    `ahead_upper` are its intervals. `features` has each row's own, as the engine encodes them.
    """

    names: Sequence[str]
    models: Sequence[str]
    rows: NDArray[np.void]
    ahead: NDArray[np.float64]
    features: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    ahead_lower: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    ahead_upper: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        for name in ("ahead_lower", "ahead_upper"):
            if getattr(self, name).shape != self.ahead.shape:
                object.__setattr__(self, name, np.full(self.ahead.shape, np.nan))

    @property
    def paths(self) -> dict[str, NDArray[np.float64]]:
        """The forecasts ahead and their bounds, by the names of their fields."""
        return {name: getattr(self, name) for name in PATHS}

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.int64]) -> "Results":
        features = {name: column[rows] for name, column in self.features.items()}
        paths = {name: path[rows] for name, path in self.paths.items()}
        return Results(self.names, self.models, self.rows[rows], features=features, **paths)


@dataclass(frozen=True)
class Refusal:
    """A reading that the engine could not use. One that was held back may be an earlier batch's."""

    reason: Reason
    detail: str
    series: str
    time: int
    value: float
    origin: int


@dataclass(frozen=True)
class Notice:
    """Something that happened to a series and belongs in the log, as a whole sentence."""

    kind: Literal["step", "clock", "period", "horizon", "reset", "restart", "feature"]
    series: str
    message: str


@dataclass(frozen=True)
class Outcome:
    """Everything that a batch led to.

    Each reading is counted once, as learned, missing, planned or refused: in its own batch or, if
    it was held back, in the one that releases it. A missing value has no result. `featureless`
    counts the learned readings that lacked one of their features, or more.
    """

    results: Results
    learned: int = 0
    missing: int = 0
    refusals: list[Refusal] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)
    planned: int = 0
    featureless: int = 0
