"""One-step errors: each value is forecast, then scored, then learned."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stream.analysis.sample import History
from stream.engine.batch import Observations, Results
from stream.engine.engine import Engine
from stream.models.core import Vector
from stream.models.registry import Spec

Metric = Literal["mae", "rmse"]

_THREADS = min(os.cpu_count() or 1, 4)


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
        self._whole: dict[tuple[str, History], Errors] = {}
        self._earlier: dict[tuple[str, History], float] = {}

    def errors(self, spec: Spec, histories: Sequence[History]) -> list[Errors]:
        untried = [each for each in histories if (spec.label, each) not in self._whole]
        for history, forecasts in zip(untried, _forecasts(spec, untried), strict=True):
            errors = self._whole[spec.label, history] = self.judge(history, forecasts)
            self._earlier[spec.label, history] = errors.earlier
        return [self._whole[spec.label, history] for history in histories]

    def earlier(self, spec: Spec, histories: Sequence[History]) -> float:
        """The score that tuning goes by. The later half is not even run."""
        untried = [each for each in histories if (spec.label, each) not in self._earlier]
        halves = [each.first(each.earlier.stop) for each in untried]
        for history, half, forecasts in zip(untried, halves, _forecasts(spec, halves), strict=True):
            score = self.relative(history, half.values - forecasts, history.earlier)
            self._earlier[spec.label, history] = score
        return geometric_mean([self._earlier[spec.label, history] for history in histories])

    def judge(self, history: History, forecasts: Vector) -> Errors:
        errors, later = history.values - forecasts, history.later
        return Errors(
            earlier=self.relative(history, errors, history.earlier),
            later=self.relative(history, errors, later),
            mae=_size(errors[later], "mae"),
            rmse=_size(errors[later], "rmse"),
        )

    def relative(self, history: History, errors: Vector, part: slice) -> float:
        naive = np.diff(history.values[: part.stop], prepend=history.values[0])
        # The floor keeps a flat or exactly forecast series from deciding an average alone.
        rounding = 1e-12 * float(np.abs(history.values[part]).max())
        floor = max(1e-4 * _size(naive, self.metric), rounding, 1e-100)
        ours, theirs = (max(_size(each[part], self.metric), floor) for each in (errors, naive))
        return ours / theirs


def replayed(spec: Spec, histories: Sequence[History]) -> Iterator[tuple[list[History], Results]]:
    """The results for each group of series that share their settings, one series after another."""
    groups: dict[int, list[History]] = {}
    for history in histories:
        groups.setdefault(id(history.plan), []).append(history)
    for group in groups.values():
        plan = group[0].plan
        settings = group[0].settings(model=(spec,), min=plan.min, max=plan.max)
        series = np.repeat(np.arange(len(group), dtype=np.int32), [len(h.times) for h in group])
        observations = Observations(
            [history.name for history in group],
            series,
            np.concatenate([history.times for history in group]),
            np.concatenate([history.values for history in group]),
            np.arange(len(series)),
            {name: np.concatenate([h.features[name] for h in group]) for name in plan.feature},
        )
        yield group, Engine(settings, _THREADS).process(observations).results


def _forecasts(spec: Spec, histories: Sequence[History]) -> list[Vector]:
    found: dict[History, Vector] = {}
    for group, results in replayed(spec, histories):
        bounds = np.searchsorted(results.rows["series"], np.arange(1, len(group)))
        found.update(zip(group, np.split(results.rows["forecast"], bounds), strict=True))
    return [found[history] for history in histories]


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
