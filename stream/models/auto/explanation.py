"""What a state of `auto` has learned, in terms that a person can read."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from stream.models.auto.cycles import TABLE_NAMES, season_shape, wave_shape
from stream.models.auto.experts import PLAIN, SHAPES, Experts
from stream.models.auto.month import DAYS, Month
from stream.models.auto.smoothers import SMOOTHERS, WIDTH
from stream.models.auto.state import AutoState
from stream.models.auto.trial import VIEWS
from stream.models.core.duration import DAY

_SHOWN, _DECIMALS = 8, 4
_BETTER = 0.96
"""A period is named if its experts' loss is under this share of the loss without it."""
_OUTSHONE = 3
"""A period is not named beside a multiple of it that saves this many times as much."""
_TWIN = 0.12
"""Periods that differ by no more than this share are the same one."""
_NEARLY_WHOLE = 0.15


def explanation(state: AutoState) -> dict[str, Any]:
    """The periods in steps, shortest first, and the weights of the leading experts."""
    weights = np.zeros((SHAPES, WIDTH))
    whole = state.experts.weigh_near(weights.reshape(-1))
    shapes = _shapes(state)
    named: dict[str, float] = {}
    for shape, (_, suffix) in shapes.items():
        for smoother, weight in zip(SMOOTHERS, (weights[shape] / whole).tolist(), strict=True):
            named[smoother + suffix] = named.get(smoother + suffix, 0.0) + weight
    leading = dict(sorted(named.items(), key=lambda item: -item[1])[:_SHOWN])
    leading["others"] = max(0.0, 1 - sum(leading.values()))
    experts = {name: round(weight, _DECIMALS) for name, weight in leading.items()}
    periods = {shape: period for shape, (period, _) in shapes.items()}
    calendar = {"edges": _edges(state), "days_of_month": _days_of_month(state.calendar.month)}
    return {
        "periods": sorted({*_periods(_losses(state.experts, periods)), *_normal_periods(state)}),
        "experts": {name: weight for name, weight in experts.items() if weight},
        "correction": round(float(state.correction.trust()), 2),
        "snaps": bool(state.correction.snaps()),
    } | {key: found for key, found in calendar.items() if found}


def _edges(state: AutoState) -> dict[str, float]:
    """The change that each edge in use brings, by its time of day."""
    timetable, edges = state.calendar.timetable, {}
    placed = zip(timetable.slots.tolist(), timetable.edges, strict=True)
    for slot, edge in sorted(placed, key=lambda pair: pair[1].sightings):
        if edge.is_proven() and not edge.has_lapsed():
            since_midnight = (state.time_zero + slot * timetable.step) % DAY
            time = datetime.min + timedelta(microseconds=since_midnight)
            edges[time.time().isoformat("seconds")] = _rounded(edge.change)
    return dict(sorted(edges.items()))


def _days_of_month(month: Month) -> dict[str, float]:
    """The effect of each day that has one. The last day of a month is -1."""
    effects = {
        str(i + 1 if i < DAYS else DAYS - 1 - i): _rounded(month.effect_of(day))
        for i, day in enumerate(month.days)
        if day.has_led
    }
    return {day: effect for day, effect in effects.items() if effect}


def _normal_periods(state: AutoState) -> list[int]:
    """The day or the week, if it is too long for a season but horizons mostly follow its norm."""
    outlook, shares = state.outlook, np.zeros(VIEWS)
    if outlook.trials[-1].evidence:
        outlook.trials[-1].weigh(outlook.count, shares, np.zeros(VIEWS))
    tables = {season.period for season in state.cycles.seasons}
    return [
        round(norm.period)
        for norm, share in zip(outlook.norms, shares, strict=False)
        if share > 0.5 and norm.period not in tables and np.nanstd(norm.values) > norm.spread
    ]


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _shapes(state: AutoState) -> dict[int, tuple[float, str]]:
    """The period of each shape that is awake, and what it adds to an expert's name."""
    shapes = {PLAIN: (0.0, "")}
    for i, season in enumerate(state.cycles.seasons):
        for table, name in enumerate(TABLE_NAMES):
            shapes[season_shape(i, table)] = season.period, f", {name} of {season.period}"
    for i, wave in enumerate(state.cycles.waves):
        if wave.frequency:
            shapes[wave_shape(i)] = 1 / wave.frequency, f", wave of {1 / wave.frequency:.1f}"
    return {shape: each for shape, each in shapes.items() if state.experts.age[shape]}


def _periods(losses: dict[int, float]) -> list[int]:
    """Those that beat having no season, less the mere multiples and fractions of another."""
    periods: list[int] = []
    for period in sorted(losses):
        repeated = [short for short in periods if _repeats(period, short)]
        if losses[period] < _BETTER * min([_BETTER, *(losses[short] for short in repeated)]):
            saved = 1 - losses[period]
            faint = [short for short in repeated if _OUTSHONE * (1 - losses[short]) < saved]
            periods = [short for short in periods if short not in faint] + [period]
    return periods


def _losses(experts: Experts, periods: dict[int, float]) -> dict[int, float]:
    """The least loss with each period over the least with none. Near twins count as the better."""
    near, far = experts.loss.min(axis=1), experts.far_loss.min(axis=1)
    if not near[PLAIN] or not far[PLAIN]:
        return {}
    relative = (near / near[PLAIN] + far / far[PLAIN]) / 2
    losses: dict[int, float] = {}
    for shape in sorted(periods.keys() - {PLAIN}, key=lambda shape: relative[shape]):
        if not any(abs(known - periods[shape]) <= _TWIN * known for known in losses):
            losses[round(periods[shape])] = relative[shape]
    return losses


def _repeats(period: int, short: int) -> bool:
    return abs(period / short - round(period / short)) <= _NEARLY_WHOLE
