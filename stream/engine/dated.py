"""The library's engine for a series with features, holidays or events, whose values need times."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from stream.engine.advance import SeriesState
from stream.engine.batch import LARGEST, NO_TIME
from stream.engine.calendar import Zone, zone_named
from stream.engine.features.almanac import almanac_of, local_time
from stream.engine.features.driver import NO_ROOM, Driver
from stream.engine.series import Roster, Series
from stream.engine.settings import Plan
from stream.engine.solo import NAME, Features, Solo, too_large
from stream.models.core import Vector
from stream.models.core.jit import kernel
from stream.models.core.layout import Layout, address_of
from stream.models.core.lowering import at

_SPARE = "a copy of the series"


class DatedSolo(Solo):
    """Values follow each other by the step from `start`, which is ISO text, or else from 1970."""

    def __init__(self, settings: dict[str, Any]) -> None:
        super().__init__(settings)
        plan, start = self._roster.plan, settings.get("start")
        if (plan.holidays or plan.events) and not (start and plan.step):
            raise ValueError("holidays and events need dates; give start and step as well")
        zone = zone_named(plan.timezone)
        local = local_time(datetime.fromisoformat(start), plan.timezone) if start else 0
        self._zone, self._start = Layout(zone).block, int(zone.utc(local))

    def learn(self, y: float, x: Features = None) -> bool:
        self._learn(y, x)
        return True

    def _learn(self, y: float, x: Features) -> float:
        """Returns what had been forecast for the value, given its features."""
        if abs(y) > LARGEST:
            raise too_large(y)
        row = self._row(x)
        while not _arrive(self.address, address_of(self._zone), self._start, row, y):
            self.notices += self._roster.mend(NAME)
        if not math.isnan(y):
            return float(super().learn_many(np.array([y]))[0])
        super().learn(y)
        return math.nan

    def learn_many(self, values: Vector, xs: Sequence[Features] = ()) -> Vector:
        forecasts = np.empty(len(values))
        for index, y in enumerate(values.tolist()):
            x = xs[index] if xs else None
            if math.isnan(y):
                forecasts[index] = self.forecast(1, [x])[0][0]
                self._learn(y, None)
            else:
                forecasts[index] = self._learn(y, x)
        return forecasts

    def rows_of(self, columns: Any, count: int) -> list[Features]:
        """The named features of a table, as an `x` for each of `count` values."""
        own = {name: list(columns[name]) for name in self._roster.plan.feature if name in columns}
        for name, column in own.items():
            if len(column) != count:
                raise ValueError(f"{name} must have {count} entries, not {len(column)}")
        return [{name: column[index] for name, column in own.items()} for index in range(count)]

    def _new_roster(self, plan: Plan) -> Roster:
        """It learns the words among the features, so none of it can be shared."""
        return Roster(plan, almanac_of(plan))

    def _spare(self, xs: Iterable[Features]) -> Series:
        """`xs` are the plans of the coming steps, and hold for this copy only."""
        self._roster.add(_SPARE, spare := super()._spare(xs))
        for count, x in enumerate(xs, 1):
            self._plan(spare, count, self._row(x))
        self._roster.remove(_SPARE)
        return spare

    def _plan(self, spare: Series, count: int, row: Vector) -> None:
        while not _promise(spare.address, address_of(self._zone), count, row):
            self.notices += self._roster.mend(_SPARE)

    def _row(self, x: Features) -> Vector:
        assert self._roster.keeper
        given = [x.get(name) if x else None for name in self._roster.plan.feature]
        return np.array(self._roster.keeper.lexicon.row(given), np.float64)


@kernel
def _arrive(address: int, zone_at: int, start: int, row: Vector, y: float) -> bool:
    """Move to the next value's time and work out its effects, unless the driver needs room."""
    state, zone = at(SeriesState, address), at(Zone, zone_at)
    grid, driver = state.clock.grid, at(Driver, state.tracks[0].driver)
    if grid.time == NO_TIME:
        grid.restart(start, 0, zone)
    time = grid.time + 1 if grid.next_time == NO_TIME else grid.next_time
    driver.is_cramped = driver.receive(grid, time, row, False) == NO_ROOM
    if not driver.is_cramped:
        grid.place(time, 0, zone)
        if not math.isnan(y):
            driver.take(grid, row, y)
    return not driver.is_cramped


@kernel
def _promise(address: int, zone_at: int, count: int, row: Vector) -> bool:
    """Plan the `count`th step from now, unless the driver needs room."""
    state = at(SeriesState, address)
    grid, driver = state.clock.grid, at(Driver, state.tracks[0].driver)
    due = grid.due(count, at(Zone, zone_at))
    time = grid.time + count if due == NO_TIME else due
    driver.is_cramped = driver.receive(grid, time, row, True) == NO_ROOM
    return not driver.is_cramped
