"""One model on one evenly spaced series that has no timestamps: the library's engine."""

import copy
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from stream.engine import snapshot
from stream.engine.advance import SeriesState
from stream.engine.archive import Archive
from stream.engine.batch import LARGEST
from stream.engine.features.almanac import Almanac
from stream.engine.features.driver import Driver
from stream.engine.horizon.hook import Hook
from stream.engine.horizon.length import parse_horizon, steps_of
from stream.engine.outlook import Seer
from stream.engine.series import Roster, Series
from stream.engine.settings import Plan
from stream.models.core import Vector, compiled, inlined
from stream.models.core.jit import kernel
from stream.models.core.lowering import at

NAME = "the series"

Features = Mapping[Any, Any] | None

_blank_rosters: WeakValueDictionary[tuple[str, type], Roster] = WeakValueDictionary()


class Solo:
    """`next` is the forecast for the coming value, or NaN if it has to be worked out."""

    __slots__ = "_blank", "_roster", "_series", "_settings", "_step", "address", "next", "notices"

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        plan = Plan(**{key: settings[key] for key in settings if key != "start"})
        steps_of(plan.horizon, plan.step)
        self._roster = self._new_roster(plan)
        self._series = self._roster.new(NAME, self._roster.first_step)
        self._roster.add(NAME, self._series)
        self._step, self.address, self.next = _direct_step(), self._series.address, math.nan
        self.notices = list(self._roster.unfit_periods(NAME, self._roster.first_step))

    def learn(self, y: float, x: Features = None) -> bool:
        """Take in a value, or NaN. Returns whether there may be new `notices`."""
        self.next = coming = self._step(self.address, y)
        if coming == coming:  # The quickest way to tell that it is not NaN.
            return False
        if abs(y) > LARGEST:
            raise too_large(y)
        self.notices += self._roster.mend(NAME)
        return True

    def learn_many(self, values: Vector) -> Vector:
        if (wild := np.flatnonzero(np.abs(values) > LARGEST)).size:
            raise ValueError(f"values[{wild[0]}] is {values[wild[0]]}, beyond ±{LARGEST:g}")
        forecasts, done = np.empty(len(values)), 0
        while done < len(values):
            if math.isnan(values[done]):
                forecasts[done] = self.forecast(1)[0][0]
                self.learn(math.nan)
                done += 1
            else:
                done += _learn_many(self.address, values[done:], forecasts[done:])
                self.notices += self._roster.mend(NAME)
        self.next = math.nan
        return forecasts

    def forecast(self, steps: int, xs: Iterable[Features] = ()) -> tuple[Vector, float, float]:
        """The point forecasts and the first one's interval; NaN before any value."""
        spare, ahead = self._spare(islice(xs, steps)), np.empty(steps)
        return ahead, *_forecast(spare.address, ahead)

    def look(self, steps: int, xs: Iterable[Features]) -> tuple[NDArray[np.void], np.void]:
        """The coming steps with their intervals, and their total."""
        rows, (total,) = Seer(self._roster, steps).look(NAME, self._spare(islice(xs, steps)))
        return rows, total

    def steps_of(self, horizon: Any) -> int:
        """The steps in a horizon, or in the series' own for None."""
        plan = self._roster.plan
        return steps_of(plan.horizon if horizon is None else parse_horizon(horizon), plan.step)

    def read(self, field: str, kind: type) -> Any:
        """A field of the model's track."""
        word = self._roster.word[f"tracks.{field}"][0]
        return self._series.block.view(kind).item(word)

    def explain(self) -> dict[str, Any]:
        (explanation,) = self._roster.explain(NAME).values()
        return explanation

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self._settings)

    def to_bytes(self) -> bytes:
        saved = Archive(self._roster).save(NAME, None)
        dumped = self._roster.plan.model_dump(mode="json", include=set(self._settings))
        saved.settings = self._settings | dumped
        return snapshot.write(saved)

    @classmethod
    def from_bytes(cls, blob: bytes) -> Self:
        saved = snapshot.unpack(blob)
        if not saved.settings:
            raise snapshot.SnapshotError("it is an engine's snapshot; open it with Engine.restore")
        solo = cls(saved.settings)
        solo._series, _ = Archive(solo._roster).load(saved)
        solo._roster.add(NAME, solo._series)
        solo.address, solo.notices = solo._series.address, []
        return solo

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_bytes, (self.to_bytes(),)

    def _new_roster(self, plan: Plan) -> Roster:
        """Those of one plan share a blank roster's tables, which are far larger than a series."""
        key = plan.model_dump_json(), type(plan.model[0].model)
        self._blank = _blank_rosters[key] = _blank_rosters.get(key) or Roster(plan, Almanac())
        roster = copy.copy(self._blank)
        roster.series = {}
        return roster

    def _spare(self, xs: Iterable[Features]) -> Series:
        """A copy to forecast from, as missed steps are skipped only when the next value comes."""
        return self._roster.copy(self._series)


@functools.cache
def _direct_step() -> Callable[[int, float], float]:
    """`_learn_one`, less the choice of code by types and the release of the GIL.

    Together those take longer than a simple model does.
    """
    dispatcher: Any = _learn_one
    dispatcher.targetoptions["nogil"] = False
    return dispatcher.compile("(int64, float64)")  # type: ignore[no-any-return]


def too_large(y: float) -> ValueError:
    return ValueError(f"y must be within ±{LARGEST:g}, or None or NaN if missing, not {y}")


@compiled
@inlined
def _learn(state: SeriesState, y: float) -> float:
    """Returns what had been forecast."""
    grid, track = state.clock.grid, state.tracks[0]
    t = _move_on(state)
    track.reach(grid, t, state.missed)
    missed, state.missed, forecast = state.missed, 0, track.forecast
    is_ignored = track.driver != 0 and at(Driver, track.driver).ignoring
    if is_ignored:
        track.pass_over()
    else:
        track.judge(y)
        track.learn(t, y, track.without_effects(y) if track.driver else y)
    if track.started:
        track.predict(grid, grid.next_position, 0, True)
        if track.fan:
            at(Hook, track.fan).follow(
                track, grid, t, missed, math.nan if is_ignored else y, forecast
            )
    return forecast


@compiled
@inlined
def _move_on(state: SeriesState) -> int:
    """The position of the value in hand. A series with a driver has been moved there already."""
    grid = state.clock.grid
    if state.tracks[0].driver:
        return grid.position
    grid.next_position += 1
    return grid.next_position - 1


@kernel
def _learn_one(address: int, y: float) -> float:
    """The next forecast, or NaN if the value is missing or too large, or the model has failed."""
    state = at(SeriesState, address)
    if abs(y) > LARGEST:
        return math.nan
    if math.isnan(y):
        _move_on(state)
        state.missed += 1
        return math.nan
    _learn(state, y)
    return math.nan if state.tracks[0].failed else state.tracks[0].forecast


@kernel
def _learn_many(address: int, values: Vector, forecasts: Vector) -> int:
    """Learn up to a missing value or a failure, and return how many."""
    state = at(SeriesState, address)
    for index in range(len(values)):
        if math.isnan(values[index]) or state.tracks[0].failed:
            return index
        forecasts[index] = _learn(state, values[index])
    return len(values)


@kernel
def _forecast(address: int, ahead: Vector) -> tuple[float, float]:
    state = at(SeriesState, address)
    grid, track = state.clock.grid, state.tracks[0]
    t = grid.next_position
    if track.started:
        track.reach(grid, t, state.missed)
        track.predict(grid, t, state.missed, True)
    track.project(grid, ahead, True)
    return track.lower, track.upper
