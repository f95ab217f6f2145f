"""A model's errors over the horizon, relative to the naive forecast's."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stream.analysis.compare.backtest import Backtest, backtest_of, forecasts
from stream.analysis.sample import History
from stream.models.core import Vector
from stream.models.registry import Spec

Metric = Literal["mae", "rmse"]

_FLOOR_OF_NAIVE, _FLOOR_OF_VALUE, _TINY = 1e-4, 1e-12, 1e-100
"""An error counts as at least these shares of the naive one and of the largest value. That keeps a
flat or exactly forecast series from deciding an average alone."""


@dataclass(frozen=True)
class Errors:
    """A model's errors on one series. `earlier` and `later` are relative to the naive forecast's.

    `mae` and `rmse` are over the later half.
    """

    earlier: float
    later: float
    mae: float
    rmse: float


class Scorer:
    """Runs models through the engine, so that a score is what `replay` or `run` would give."""

    def __init__(self, metric: Metric = "mae") -> None:
        self.metric = metric
        self.backtest = functools.cache(backtest_of)
        self._whole: dict[tuple[str, History], Errors] = {}
        self._earlier: dict[tuple[str, History], float] = {}

    def errors(self, spec: Spec, histories: Sequence[History]) -> list[Errors]:
        untried = [each for each in histories if (spec.label, each) not in self._whole]
        made = forecasts(spec, list(map(self.backtest, untried)))
        for history, own in zip(untried, made, strict=True):
            errors = self._whole[spec.label, history] = self.judge(history, own)
            self._earlier[spec.label, history] = errors.earlier
        return [self._whole[spec.label, history] for history in histories]

    def earlier(self, spec: Spec, histories: Sequence[History]) -> float:
        """The score that tuning goes by. The later half is not even run."""
        untried = [each for each in histories if (spec.label, each) not in self._earlier]
        halves = [self.backtest(each).first(each.earlier.stop) for each in untried]
        for history, half, own in zip(untried, halves, forecasts(spec, halves), strict=True):
            self._earlier[spec.label, history] = self.relative(half, own, history.earlier)
        return geometric_mean([self._earlier[spec.label, history] for history in histories])

    def judge(self, history: History, made: Vector) -> Errors:
        backtest = self.backtest(history)
        errors = (backtest.values - made)[backtest.within(history.later)]
        return Errors(
            earlier=self.relative(backtest, made, history.earlier),
            later=self.relative(backtest, made, history.later),
            mae=_size(errors, "mae"),
            rmse=_size(errors, "rmse"),
        )

    def relative(self, backtest: Backtest, made: Vector, part: slice) -> float:
        """The error of the forecasts `made` in a part of the history, over the naive one's."""
        values, scored = backtest.values, backtest.within(part)
        if not scored.any():
            return 1.0
        errors, naive = values - made, values - backtest.naive
        usual = _size(naive[backtest.within(slice(0, part.stop))], self.metric)
        largest = float(np.abs(values[scored]).max())
        floor = max(_FLOOR_OF_NAIVE * usual, _FLOOR_OF_VALUE * largest, _TINY)
        ours, theirs = (max(_size(each[scored], self.metric), floor) for each in (errors, naive))
        return ours / theirs


def few(histories: Sequence[History], points: int) -> Sequence[History]:
    """Evenly chosen series whose earlier halves hold about this many values."""
    return histories[:: 1 + sum(history.earlier.stop for history in histories) // points]


def geometric_mean(ratios: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(ratios))))


def _size(errors: Vector, metric: Metric) -> float:
    """Infinite if a forecast was not a number."""
    with np.errstate(over="ignore"):
        size = np.abs(errors).mean() if metric == "mae" else np.sqrt(np.square(errors).mean())
    return float(size) if np.isfinite(size) else np.inf
