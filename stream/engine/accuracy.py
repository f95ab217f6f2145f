"""Totals over a whole run, for score tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stream.engine.batch import Results
from stream.models.core import IntVector
from stream.models.core.jit import kernel

_TOTALS = np.dtype(
    [(name, np.int64) for name in ("count", "scored", "covered", "alarms")]
    + [(name, np.float64) for name in ("absolute", "squared", "naive", "last", "next_forecast")]
    + [(name, np.float64) for name in ("mae", "rmse", "mase")]
)


@dataclass(frozen=True)
class Score:
    """How a model did on a series. `relative` is its MAE over the naive forecast's."""

    series: str
    model: str
    count: int
    mae: float | None
    rmse: float | None
    relative: float | None
    coverage: float | None
    alarms: int
    next_forecast: float


class Tally:
    """With `running`, the errors' sizes are the models' own running ones, from earlier runs too."""

    def __init__(self, running: bool = False) -> None:
        self._running = running
        self._slots: dict[tuple[str, str], int] = {}
        self._totals = np.zeros(0, _TOTALS)
        self._known: tuple[Sequence[str], Sequence[str]] = (), ()
        self._table = np.empty((0, 0), np.int64)

    def add(self, results: Results) -> None:
        shape = len(results.names), len(results.models)
        names, models = self._known
        if results.names is not names or results.models != models or self._table.shape != shape:
            self._known, self._table = (results.names, results.models), np.full(shape, -1)
        rows = np.ascontiguousarray(results.rows)
        done = _add(rows, self._table, self._totals, self._running)
        if done < len(rows):
            self._make_slots(results[done:])
            _add(rows[done:], self._table, self._totals, self._running)

    def rows(self) -> list[Score]:
        """A score for each series and model, in the order that they first appeared."""
        return list(self._scores())

    def _make_slots(self, results: Results) -> None:
        pairs = (
            results.rows["series"].astype(np.int64) * len(results.models) + results.rows["model"]
        )
        for pair in dict.fromkeys(pairs[self._table.flat[pairs] < 0].tolist()):
            series, model = divmod(pair, len(results.models))
            key = results.names[series], results.models[model]
            self._table[series, model] = self._slots.setdefault(key, len(self._slots))
        if len(self._slots) > len(self._totals):
            self._totals = np.concatenate([self._totals, np.zeros(len(self._slots), _TOTALS)])

    def _scores(self) -> Iterator[Score]:
        for (series, model), totals in zip(self._slots, self._totals.tolist(), strict=False):
            count, scored, covered, alarms, absolute, squared, naive, _, next_forecast, *own = (
                totals
            )
            mae, rmse, coverage = (
                (absolute / scored, math.sqrt(squared / scored), covered / scored)
                if scored
                else (None, None, None)
            )
            relative = absolute / naive if naive else None
            if self._running:
                mae, rmse, relative = (None if math.isnan(each) else each for each in own)
            yield Score(series, model, count, mae, rmse, relative, coverage, alarms, next_forecast)


@kernel
def _add(rows: Any, table: IntVector, totals: Any, running: bool) -> int:
    """Add rows up to the first that has no slot yet, and return how many."""
    for index in range(len(rows)):
        row = rows[index]
        if table[row.series, row.model] < 0:
            return index
        total = totals[table[row.series, row.model]]
        is_ignored = math.isnan(row.score) and not math.isnan(row.error)
        if (running or total["count"]) and not (is_ignored or math.isnan(row.error)):
            total.scored += 1
            total.absolute += abs(row.error)
            total.squared += row.error * row.error
            total.naive += abs(row.value - total.last)
            total.covered += row.lower <= row.value <= row.upper
        total["count"] += 1
        total.alarms += row.anomaly
        total.last = total.last if is_ignored else row.value
        total.next_forecast = row.next_forecast
        total.mae, total.rmse, total.mase = row.mae, row.rmse, row.mase
    return len(rows)
