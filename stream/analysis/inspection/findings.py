"""Everything that `inspect` works out about one series."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stream.analysis.inspection.correlogram import Correlogram
from stream.analysis.inspection.orders import Order, ranked_orders
from stream.analysis.inspection.trend import FEWEST, differences_needed, is_flat, steady_slope
from stream.analysis.periods import Season, seasons
from stream.analysis.sample import History
from stream.engine.batch import Observations, Results
from stream.engine.engine import Engine
from stream.models.core import Vector
from stream.models.registry import parse

_STRONG_SEASON = 0.6
"""The shortest season of at least this strength gets a seasonal difference."""
_FITTED = 3000
"""Orders are fitted to this many of the latest values."""


@dataclass(frozen=True)
class Differencing:
    """The seasonal difference at `period`, if any, and then `d` plain ones."""

    period: int | None = None
    d: int = 0

    def __bool__(self) -> bool:
        return bool(self.period or self.d)

    def applied(self, values: Vector) -> Vector:
        if self.period:
            values = values[self.period :] - values[: -self.period]
        return np.diff(values, self.d)


@dataclass(frozen=True)
class Findings:
    """A constant series has no `raw` correlogram. `exact` means differencing leaves a constant."""

    used: int
    slope: float | None = None
    seasons: list[Season] = field(default_factory=list)
    raw: Correlogram | None = None
    differencing: Differencing = Differencing()
    differenced: Correlogram | None = None
    exact: bool = False
    orders: list[Order] = field(default_factory=list)


def examine(history: History, lags: int) -> Findings:
    values = history.evenly_spaced(len(history.values))
    if np.isfinite(values).sum() < len(history.values) / 2:
        values = history.values
    used, size = int(np.isfinite(values).sum()), float(np.nanmax(np.abs(values)))
    if is_flat(values, size):
        return Findings(used)
    found = seasons(values, history.step)
    periods = [season.period for season in found]
    differencing = _differencing(values, found, size)
    rest = differencing.applied(values)
    fitted = rest[np.isfinite(rest)][-_FITTED:]
    fits = len(fitted) >= FEWEST and not is_flat(fitted, size)
    return Findings(
        used,
        slope=steady_slope(values, periods),
        seasons=found,
        raw=Correlogram.of(values, lags, periods),
        differencing=differencing,
        differenced=Correlogram.of(rest, lags, periods) if differencing and fits else None,
        exact=len(fitted) >= FEWEST and is_flat(rest, size),
        orders=ranked_orders(fitted) if fits else [],
    )


def _differencing(values: Vector, found: list[Season], size: float) -> Differencing:
    period = min((s.period for s in found if s.strength >= _STRONG_SEASON), default=None)
    return Differencing(period, differences_needed(Differencing(period).applied(values), size))


def run_auto(history: History) -> tuple[dict[str, Any], Results]:
    """What `auto` has learned by the end of a series, and its forecasts on the way."""
    auto = parse("auto")
    engine = Engine(history.settings(model=(auto,), step=history.step))
    readings = Observations.of(history.name, history.times, history.values, history.features)
    outcome = engine.process(readings)
    return engine.explain(history.name)[auto.label], outcome.results
