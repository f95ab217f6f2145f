"""Tunes the parameters that a spec leaves out, on the earlier half of some series."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from stream.analysis.compare.scoring import Scorer, few
from stream.analysis.sample import History
from stream.models import spelling
from stream.models.core import Duration, Model, steps_in
from stream.models.parameters import fields_by_key
from stream.models.registry import Spec, SpecError, parse

Parameters = dict[str, Any]
Axis = list[Parameters]
"""Changes that are alternatives to each other."""

TUNING_POINTS = 25_000
"""With many series, a few that hold about this many values stand for all."""
MOST_PERIODS = 4
GAINS = (0, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 0.95, 1)
FIRST_GAIN = 0.1
WORTH_A_CHANGE = 0.998
"""A change is kept if it leaves under this share of the error."""
WORTH_FIXING = 0.98
"""Fixed gains must beat self-tuning clearly: they were chosen in hindsight, and cannot adapt."""

# Beyond these, any model has its `period` and its smoothing parameters tuned.
_CHOICES: dict[str, dict[str, tuple[Any, ...]]] = {
    "drift": {"window": (3, 10, 50, "all")},
    "moving_average": {"window": (2, 3, 10, 20, 50, 200), "weights": ("linear",)},
    "brown": {"order": (0, 2)},
    "holt": {"phi": (0.5, 0.8, 0.95)},
    "holt_winters": {"seasonal": ("additive",), "phi": (0.9,)},
    "theil_wage": {"log": (True,), "phi": (0.9,)},
    "double_seasonal": {"log": (True,)},
    "croston": {"variant": ("sba", "tsb")},
    "least_squares": {"degree": (0, 2), "harmonics": (3, 6), "window": (12, 200, 1000)},
    "wavelet": {"degree": (0, 2), "window": (30, 100), "filter": ("haar",)},
}


def tune(spec: Spec, histories: Sequence[History], scorer: Scorer, fix_gains: bool) -> Spec:
    """The best spec that agrees with this one on every parameter that it gives."""
    name, given = spelling.read(spec.label)
    tried_on = few(histories, TUNING_POINTS)

    def spec_with(changes: Parameters) -> Spec:
        return parse(spelling.write(name, given | changes))

    def cost(changes: Parameters) -> float:
        try:
            return scorer.earlier(spec_with(changes), tried_on)
        except SpecError:
            return float("inf")

    periods = _period_axis(spec.model, given, histories)
    choices = _CHOICES.get(spec.model.name, {})
    axes = [periods, *(axis(key, (*choices[key], None)) for key in choices if key not in given)]
    best = descend(min(periods, key=cost), axes, cost)
    if fix_gains and (gains := [key for key in _gains(spec.model) if key not in given]):
        start = best | dict.fromkeys(gains, FIRST_GAIN)
        fixed = descend(start, [axis(g, GAINS) for g in gains], cost)
        best = fixed if cost(fixed) < WORTH_FIXING * cost(best) else best
    return spec_with(best)


def descend(start: Parameters, axes: list[Axis], cost: Callable[[Parameters], float]) -> Parameters:
    """Move along one axis at a time, twice over. A change to None leaves a parameter out."""
    best, least = start, cost(start)
    for changes in axes * 2:
        for change in changes:
            trial = {key: value for key, value in (best | change).items() if value is not None}
            if trial != best and (found := cost(trial)) < WORTH_A_CHANGE * least:
                best, least = trial, found
    return best


def axis(key: str, values: Sequence[Any]) -> Axis:
    return [{key: value} for value in values]


def common_periods(histories: Sequence[History]) -> list[int | Duration]:
    counts = Counter(period for history in histories for period in history.periods)
    return [period for period, _ in counts.most_common(MOST_PERIODS)]


def _period_axis(model: Model, given: Parameters, histories: Sequence[History]) -> Axis:
    """Periods that are spelled out come first, and so win a tie with the model's own default."""
    keys = [key for key in ("period", "long_period") if key in fields_by_key(type(model))]
    free: list[str] = [key for key in keys if key not in given]
    combinations = itertools.permutations(common_periods(histories), len(free)) if free else ()
    changes = (dict(zip(free, each, strict=True)) for each in combinations)
    return [*(each for each in changes if _shortest_first(model, each, histories)), {}]


def _shortest_first(model: Model, change: Parameters, histories: Sequence[History]) -> bool:
    """A count and a duration can be ordered only by a series' step, which a spec does not know."""
    periods = dict(model) | change
    for history in histories:
        short, long = (steps_in(periods.get(k), history.step) for k in ("period", "long_period"))
        if short and long and long <= short:
            return False
    return True


def _gains(model: Model) -> list[str]:
    """The numbers up to 1 that a model tunes for itself if they are left out."""
    return [
        key
        for key, field in fields_by_key(type(model)).items()
        if field.annotation == float | None
        and any(1 in (getattr(mark, "le", 0), getattr(mark, "lt", 0)) for mark in field.metadata)
    ]
