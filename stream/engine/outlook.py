"""Forecasts on request: every series' coming steps and their total, as columns."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.engine.advance import SeriesState
from stream.engine.batch import NO_TIME
from stream.engine.calendar import Zone
from stream.engine.clock import RECENT, Grid, step_of
from stream.engine.horizon.fan import FORECAST, LOWER, UPPER, Fan, open_steps
from stream.engine.horizon.hindsight import COVERED, ERROR, NAIVE_ERROR
from stream.engine.horizon.length import HorizonError, steps_of
from stream.engine.series import Roster, Series
from stream.engine.track import Track
from stream.models.core import Duration, Matrix, compiled
from stream.models.core.jit import kernel
from stream.models.core.layout import address_of
from stream.models.core.lowering import at

__all__ = ["STEP", "TOTAL", "HorizonError", "Outlook", "Seer"]

_WHOSE = [("series", np.int32), ("model", np.int16)]
STEP = np.dtype(
    [*_WHOSE, ("time", np.int64), ("step", np.int32)]
    + [(name, np.float64) for name in ("forecast", "lower", "upper")],
    align=True,
)
"""One coming step. Its `time` is `NO_TIME` if the series has no step."""
TOTAL = np.dtype(
    [*_WHOSE, ("steps", np.int32)]
    + [(name, np.float64) for name in ("total", "lower", "upper")]
    + [("short", np.bool_), ("count", np.int64)]
    + [(name, np.float64) for name in ("mae", "naive_mae", "coverage")]
    + [("scored", np.int64), ("season", np.int32)],
    align=True,
)
"""One model on one series: the expected sum of its `steps`, and how it has done so far.

A series is `short` if its `count` of values is too few to forecast this far. `mae` is over the
`scored` errors of past forecasts at these distances, of which recent ones weigh more. `naive_mae`
is for the value one `season` of steps earlier, on the same forecasts.
"""


@dataclass(frozen=True)
class Outlook:
    """A `STEP` in `rows` for each series, model and step, and a `TOTAL` for each series and model.

    Their `series` and `model` index `names` and `models`. NaN stands for null.
    """

    names: Sequence[str]
    models: Sequence[str]
    rows: NDArray[np.void]
    totals: NDArray[np.void]

    def __len__(self) -> int:
        return len(self.rows)


class Seer:
    """Forecasts the series of one roster to a horizon. It works on copies, so nothing changes."""

    def __init__(self, roster: Roster, horizon: int | Duration) -> None:
        self._roster, self._horizon = roster, horizon

    @functools.cached_property
    def _usual_step(self) -> int:
        steps = Counter(series.step for series in self._roster.series.values() if series.step)
        return max(steps, key=lambda step: (steps[step], step), default=0)

    def look(self, name: str, series: Series) -> tuple[NDArray[np.void], NDArray[np.void]]:
        """The steps and the totals, with `model` counting the roster's own."""
        roster, is_duration = self._roster, isinstance(self._horizon, Duration)
        step, steps = self._fit(name, series)
        spare = roster.copy(series)
        if not spare.fans:
            roster.give_fans(spare, roster.blank_fan)
        models = len(spare.models)
        rows, totals = np.zeros(models * steps, STEP), np.zeros(models, TOTAL)
        room, zone = np.empty((UPPER + 1, steps)), address_of(roster.zone)
        return rows[: _look(spare.address, zone, step, is_duration, room, rows, totals)], totals

    def _fit(self, name: str, series: Series) -> tuple[int, int]:
        """A step, and the horizon's count of them. A new series may borrow the others' step."""
        seen = self._roster.read(series, "clock.seen")
        is_new = seen <= RECENT
        own = series.step or (self._usual_step if is_new else 0)
        try:
            return own, steps_of(self._horizon, step_of(own))
        except HorizonError as error:
            if seen < 2 and not own:
                return own, 1
            with suppress(HorizonError):
                if is_new:
                    return self._usual_step, steps_of(self._horizon, step_of(self._usual_step))
            raise HorizonError(f"{name}: {error}") from None


@kernel
def _look(
    address: int, zone_at: int, step: int, is_duration: bool, room: Matrix, rows: Any, totals: Any
) -> int:
    """Fill in the rows and totals of a spare copy of a series, and return how many rows."""
    state, zone = at(SeriesState, address), at(Zone, zone_at)
    grid = state.clock.grid
    if step != grid.step and grid.time != NO_TIME:
        grid.step = step
        grid.restart(grid.time, grid.position, zone)
        grid.place(grid.time, 0, zone)
    steps = open_steps(grid, room.shape[1], is_duration)
    for model in range(len(state.tracks)):
        own, total = rows[model * steps : (model + 1) * steps], totals[model]
        total.model, total.steps = model, steps
        _foresee(state.tracks[model], grid, state.missed, room, total)
        position = grid.next_position
        for h in range(steps):
            row = own[h]
            row.model, row.step, row.time = model, h + 1, grid.time_at(position, h + 1, zone)
            row.forecast, row.lower, row.upper = room[FORECAST, h], room[LOWER, h], room[UPPER, h]
            position = grid.closures.first_open(position + 1)
    return len(state.tracks) * steps


@compiled
def _foresee(track: Track, grid: Grid, missed: int, room: Matrix, total: Any) -> None:
    fan, steps = at(Fan, track.fan), total.steps
    count = total["count"] = track.accuracy.count + (not math.isnan(track.last))
    total.season = len(fan.season)
    # A horizon that reaches well into the season needs the season to have been seen twice.
    needed = max(steps, total.season if 2 * steps >= total.season else 0)
    total.short = track.warming or count < max(2 * needed, RECENT)
    if not count:
        room[:] = total.total = total.lower = total.upper = math.nan
        total.mae = total.naive_mae = total.coverage = math.nan
        return
    if track.started:
        # Values may have been missed, and plans may have come, since the standing forecast.
        track.reach(grid, grid.next_position, missed)
        track.predict(grid, grid.next_position, missed, True)
    ahead = room[FORECAST][:steps]
    hindsight, scale = fan.surround(track, grid, missed, steps, room)
    total.total, total.lower, total.upper = fan.total(track, ahead, hindsight, scale)
    total.mae, total.naive_mae = hindsight.mean(ERROR, steps), hindsight.mean(NAIVE_ERROR, steps)
    total.coverage, total.scored = hindsight.mean(COVERED, steps), hindsight.scored(steps)
    if steps == 1:
        total.total, total.lower, total.upper = ahead[0], track.lower, track.upper
    if steps == 1 and not total.scored and track.accuracy.count:
        total.mae, total.naive_mae = track.accuracy.absolute, track.accuracy.naive
        total.scored, total.season = track.accuracy.count, 1
