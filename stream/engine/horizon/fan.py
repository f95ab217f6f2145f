"""One model's intervals over the horizon of one series, learned from its own errors.

Once or twice in each horizon the model's forecast is frozen, and is then scored as its values come.
So a reading costs under two steps of forecasting however long the horizon is, and what is learned
does not depend on whether anyone asks for the forecasts in between.
"""

import functools
import math
from typing import Any, Final

import numpy as np

from stream.engine.clock import Grid
from stream.engine.errors import faded
from stream.engine.features.driver import Driver
from stream.engine.horizon.hindsight import LANES, Hindsight, Lane, new_hindsight
from stream.engine.horizon.hook import SIGNATURES, Hook
from stream.engine.horizon.length import LONGEST_HORIZON
from stream.engine.horizon.skew import Skew, new_skew
from stream.engine.track import Track
from stream.models.core import Duration, Matrix, Vector, compiled
from stream.models.core.jit import entry_point
from stream.models.core.lowering import at, state_type
from stream.models.seasons import season_length

FORECAST, LOWER, UPPER = range(3)
"""The rows that `draw` fills."""
AS_FORECAST, AS_PLANNED = range(2)
"""A series with features has a second hindsight, of the errors that remain once they are known."""

_MOST_PARTS = 24
"""The parts of the season whose errors may differ in size."""
_FIRST_ORIGIN = 4
_YOUNG_SPACING = 0.25
"""A young series' forecasts are frozen this share of its age apart."""
_SETTLED, _SETTLED_SPACING = 8, 0.7
"""After this many horizons, forecasts are frozen at least this share of one apart."""
_MEMORY, _HORIZONS_KEPT = 1500, 40
"""Errors fade over this many readings, or this many horizons if that is longer."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_RECENT_SHARE, _RECENT_KEPT = 0.4, 0.98
"""How much the recent error says of the next step's, and what each further step leaves of that."""
_LASTING_SPAN, _LASTING_HORIZONS = 500, 10
"""The lasting error is a mean over this many readings, or this many horizons if that is longer."""
_LEVEL_RATE, _LEVEL_REACH = 0.01, 10
_HASTE = 1.5
"""The first errors are the largest, so they are forgotten this much faster than in a mean."""
_PROPORTIONAL, _HIGHEST_LEVEL = 0.4, 4.0
"""How far errors are taken to follow the forecast's level, and up to how many usual levels."""
_DOUBT = 3.0
"""How much an interval is widened while its scale rests on few errors."""


class Fan(Hook):
    """`steps` counts closed steps too if the horizon `is_duration`. `tail` is left on each side.

    `season` has the last value at each place in the season, which is seasonal naive's forecast.
    `lasting` is the one-step error over a long span, and `level` the size of recent values.
    """

    steps: Final[int]
    is_duration: Final[bool]
    tail: Final[float]
    hindsights: list[Hindsight]
    skew: Skew
    season: Vector
    lasting: float = 0.0
    level: float = 0.0
    count: int = 0
    expected: int = 0
    origins: int = 0
    last_origin: int = 0
    next_origin: int = _FIRST_ORIGIN

    def follow(
        self, track: Track, grid: Grid, t: int, missed: int, y: float, forecast: float
    ) -> None:
        # A reading in closed hours is none of the steps that were forecast.
        if t >= self.expected or not grid.closures.week:
            self._score(track, t, 1 + max(missed - grid.closures.excused, 0), y)
        self.expected = grid.next_position
        if math.isnan(y):
            return
        self._learn(track, t, y, forecast)
        if self.count >= self.next_origin and not track.failed:
            self._freeze(track, grid)

    def draw(self, track: Track, grid: Grid, out: Matrix) -> None:
        count = min(open_steps(grid, self.steps, self.is_duration), out.shape[1])
        self.surround(track, grid, 0, count, out)
        for row in range(len(out)):
            out[row][count:] = math.nan

    def surround(
        self, track: Track, grid: Grid, missed: int, count: int, out: Matrix
    ) -> tuple[Hindsight, float]:
        """Forecast `count` steps with their bounds, after `missed` ones that had no value.

        Returns the hindsight that speaks for all of them, and the sum of their expected errors.
        """
        track.project(grid, out[FORECAST][:count], True)
        planned = at(Driver, track.driver).planned if len(self.hindsights) > 1 else 0
        hindsight = self.hindsights[AS_PLANNED if planned >= count else AS_FORECAST]
        scale = self._bound(hindsight, track, grid, missed, count, out)
        if 0 < planned < count:
            self._bound(self.hindsights[AS_PLANNED], track, grid, missed, planned, out)
        out[LOWER, 0], out[UPPER, 0] = track.lower, track.upper
        return hindsight, scale

    def total(
        self, track: Track, ahead: Vector, hindsight: Hindsight, scale: float
    ) -> tuple[float, float, float]:
        """The expected sum of the values that are forecast, and its bounds."""
        count, total = len(ahead), _sum(ahead)
        least, most = count * _floor(track, total), count * track.most
        total = min(max(total + count * self.skew.gap(total / count), least), most)
        below, above = hindsight.total_shape.reaches(self.tail)
        scale = max(scale * hindsight.total_growth.at(count), self.skew.least_error(total))
        return total, max(total - below * scale, least), min(total + above * scale, most)

    def _bound(
        self, hindsight: Hindsight, track: Track, grid: Grid, missed: int, count: int, out: Matrix
    ) -> float:
        """Fill in the bounds of `count` steps. Returns the sum of their expected errors."""
        ahead, lower, upper = out[FORECAST][:count], out[LOWER][:count], out[UPPER][:count]
        # The bounds' own rows hold their two factors until each is worked out.
        units, sizes = lower, upper
        self._fill_units(hindsight, track, grid, ahead, units)
        hindsight.growth.fill(1 + min(missed, LONGEST_HORIZON), sizes)
        below, above = hindsight.shape.reaches(self.tail)
        caution, sale, total = track.scale.caution(_DOUBT), self.skew.sale(self.tail), 0.0
        for h in range(len(ahead)):
            scale = caution * units[h] * sizes[h]
            lower[h] = max(ahead[h] - below * scale, _floor(track, ahead[h]))
            upper[h] = min(max(ahead[h] + above * scale, sale), track.most)
            total += scale
        return total

    def _fill_units(
        self, hindsight: Hindsight, track: Track, grid: Grid, ahead: Vector, units: Vector
    ) -> None:
        """The one-step error to expect at each of the steps that are forecast."""
        recent, phases = track.scale.recent(), hindsight.phases
        lasting = self.lasting if self.count else recent
        # The track's scale takes a slow seller's sales for outliers.
        least = max(self.skew.error if self.skew.is_slow_seller() else 0.0, track.scale.floor)
        follows = _PROPORTIONAL if self.level and not track.was_negative else 0.0
        position, trust, share = grid.next_position, phases.trust(), _RECENT_SHARE
        for h in range(len(ahead)):
            usual = max(lasting + share * (recent - lasting), least)
            share *= _RECENT_KEPT
            level = min((abs(ahead[h]) + usual) / (self.level + usual), _HIGHEST_LEVEL)
            factor = phases.factor(self._part(position), trust)
            units[h] = usual * factor * (1 + follows * (level - 1))
            position = grid.closures.first_open(position + 1)

    def _part(self, position: int) -> int:
        season = len(self.season)
        return position % season * min(season, _MOST_PARTS) // season

    def _learn(self, track: Track, t: int, y: float, forecast: float) -> None:
        self.count += 1
        self.season[t % len(self.season)] = y
        rate = _HASTE / (self.count + (_HASTE - 1))
        span = max(_LASTING_SPAN, _LASTING_HORIZONS * self.steps)
        self.lasting = faded(self.lasting, track.scale.fast, max(rate, 1 / span))
        most = _LEVEL_REACH * (self.level + self.lasting)
        size = abs(y) if self.count == 1 else min(abs(y), most)
        self.level = faded(self.level, size, max(rate, _LEVEL_RATE))
        if not math.isnan(forecast):
            self.skew.learn(y, forecast)

    def _score(self, track: Track, t: int, passed: int, y: float) -> None:
        """Move each frozen forecast on by the steps that have `passed`, and score it on `y`."""
        for which in range(len(self.hindsights)):
            hindsight = self.hindsights[which]
            for lane in hindsight.lanes:
                is_live = lane.reached + passed <= lane.length
                lane.reached = lane.reached + passed if is_live else lane.length
                if is_live and not math.isnan(y):
                    forecast = lane.forecasts[lane.reached - 1]
                    if which == AS_PLANNED:
                        forecast = at(Driver, track.driver).before.put_into(forecast)
                        forecast = max(track.bounded(forecast), _floor(track, 0.0))
                    # A forecast by a much younger model says less of this one's.
                    relative = hindsight.score(lane, y, forecast, (lane.origin / self.count) ** 2)
                    hindsight.phases.add(self._part(t), relative)

    def _freeze(self, track: Track, grid: Grid) -> None:
        """A young series looks only as far ahead as it can look back, and does so more often."""
        length = min(open_steps(grid, self.steps, self.is_duration), self.count)
        memory = min(self.count, max(_MEMORY, _HORIZONS_KEPT * self.steps))
        for which in range(len(self.hindsights)):
            hindsight = self.hindsights[which]
            hindsight.fade(max(1 - (self.count - self.last_origin) / memory, 0.0))
            lane = hindsight.lanes[self.origins % LANES]
            track.project(grid, lane.forecasts[:length], which == AS_FORECAST)
            self._begin(lane, length, hindsight, track, grid)
        # Uneven spacing keeps a distance from always falling on the same day of the week.
        share = 1 / LANES if self.count < _SETTLED * self.steps else _SETTLED_SPACING
        spacing = min(share * self.steps, _YOUNG_SPACING * self.count)
        spacing *= 1 + self.origins * _GOLDEN % 1 / 2
        self.last_origin, self.next_origin = self.count, self.count + math.ceil(spacing)
        self.origins += 1

    def _begin(
        self, lane: Lane, length: int, hindsight: Hindsight, track: Track, grid: Grid
    ) -> None:
        """Store beside a frozen forecast all that is known of it now, to judge it by later."""
        lane.origin, lane.length, lane.reached = self.count, length, 0
        lane.error = lane.scale = 0.0
        lane.gap = self.skew.gap(_sum(lane.forecasts[:length]) / length)
        lane.below, lane.above = hindsight.shape.reaches(self.tail)
        lane.sale = self.skew.sale(self.tail)
        self._fill_units(hindsight, track, grid, lane.forecasts[:length], lane.units)
        hindsight.growth.fill(1, lane.sizes[:length])
        position = grid.next_position
        for h in range(length):
            naive = self.season[position % len(self.season)]
            lane.naive[h] = track.last if math.isnan(naive) else naive
            position = grid.closures.first_open(position + 1)


@compiled
def open_steps(grid: Grid, steps: int, is_duration: bool) -> int:
    """How many steps a horizon has from now on. A duration's closed ones are left out."""
    end = grid.next_position - grid.closed + steps
    if not is_duration or end <= grid.closures.next_closure:
        return steps
    count, position = 0, grid.next_position
    while position < end:
        count, position = count + 1, grid.closures.first_open(position + 1)
    return max(count, 1)


@compiled
def _floor(track: Track, forecast: float) -> float:
    """The lowest that a bound may be. A series that was never negative is not expected to be."""
    return track.least if track.was_negative or forecast < 0 else max(track.least, 0.0)


@compiled
def _sum(values: Vector) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


def season_of(step: Duration | None) -> int:
    """The steps that seasonal naive looks back: a day, or a week of days, or a year; else 1."""
    return season_length(None, step) or 1


@functools.cache
def _entry_points() -> dict[str, Any]:
    return {
        f"{name}_at": entry_point(getattr(Fan, name), returns(state_type(Fan), *parameters), Fan)
        for name, (returns, *parameters) in SIGNATURES.items()
    }


def new_fan(steps: int, is_duration: bool, season: int, level: float, has_features: bool) -> Fan:
    return Fan(
        **{name: point.address for name, point in _entry_points().items()},
        steps=steps,
        is_duration=is_duration,
        tail=(1 - level) / 2,
        hindsights=[new_hindsight(steps, min(season, _MOST_PARTS))] * (1 + has_features),
        skew=new_skew(),
        season=np.full(season, np.nan),
    )
