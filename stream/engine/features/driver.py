"""What the engine's loop knows of a series' features, holidays and events.

The loop calls the rest by address, as it does a model, so an engine without them compiles none of
it. A model never sees a feature: it learns each value with the `Effect` taken out, and the effect
is put back into its forecasts.
"""

import math
from typing import Final

from numba import types

from stream.engine.batch import LARGEST
from stream.engine.clock import Grid
from stream.models.core import State, Vector, compiled
from stream.models.core.lowering import caller, state_type

TAKEN, PLANNED, OVERPLANNED, NO_ROOM = range(16, 20)
"""What becomes of a row that a driver receives. They follow the clock's fates."""

WORDS = 1e200
"""A feature is one float: NaN if absent, a number, or from this size on the code of a word."""
FAINT = 0.5
"""Below this gain, as when a shop is shut, a value says ever less about the level."""
_LEEWAY = 4.0
"""An absent feature may have had this many times its usual effect."""

_ROW, _GRID = types.float64[::1], state_type(Grid)
SIGNATURES = {
    "receive": (types.int64, _GRID, types.int64, _ROW, types.boolean),
    "take": (types.none, _GRID, _ROW, types.float64),
    "project": (types.float64, _GRID, _ROW),
}
_call_receive, _call_take, _call_project = (caller(*each) for each in SIGNATURES.values())


class Effect(State):
    """Turns a model's own, `plain` forecast into the series': `plain·gain + shift`."""

    gain: float = 1.0
    shift: float = 0.0
    unknown: float = 0.0
    """The usual size of what absent features would have added."""
    share: float = 1.0
    """How much of the effect the model in hand uses, from 0 to 1."""

    def put_into(self, plain: float) -> float:
        return plain * self._gain() + self.share * self.shift

    def taken_from(self, y: float, plain: float, doubt: float) -> float:
        """What a model that had forecast `plain` should learn of a value.

        A faint gain, or a `doubt` above 1 for absent features, keeps that nearer to its forecast.
        """
        without = (y - self.share * self.shift) / self._gain()
        weight = (min(self._gain() / FAINT, 1.0) / doubt) ** 2
        if weight < 1 and not math.isnan(plain):
            without = plain + weight * (without - plain)
        return min(max(without, -LARGEST), LARGEST)

    def _gain(self) -> float:
        return 1 + self.share * (self.gain - 1)


@compiled
def mix(value: float, count: float, x: float) -> tuple[float, float]:
    """Add `x` to a mean of `count` numbers. A word takes the place of all that came before."""
    if not count or max(x, value) >= WORDS:
        return x, 1.0
    return value + (x - value) / (count + 1), count + 1


class Mixture(State):
    """The features of an open step: each number's mean over its events, or the last word."""

    values: Vector
    counts: Vector
    waiting: Vector
    """The features of the event that waits as a leap."""

    def add(self, row: Vector) -> None:
        for i in range(len(row)):
            if not math.isnan(row[i]):
                self.values[i], self.counts[i] = mix(self.values[i], self.counts[i], row[i])

    def clear(self) -> None:
        for i in range(len(self.values)):
            self.values[i], self.counts[i] = math.nan, 0


class Driver(State):
    """Holds a reading's effect as it was known `before` the value, and `after` it.

    `coming` is the effect on a step ahead. A driver that `is_cramped` has asked for more memory.
    """

    receive_at: Final[int]
    take_at: Final[int]
    project_at: Final[int]
    before: Effect
    after: Effect
    coming: Effect
    mixture: Mixture
    is_cramped: bool = False
    ignoring: bool = False
    """Whether the latest reading fell in an event that is to be ignored."""
    ignored: int = 0
    ignored_before: int = 0
    """The readings ignored in a row: up to the latest one, and up to the one before."""
    plain: float = 0.0
    """What the model in hand has forecast by itself."""
    planned: int = 0
    """The leading steps of the last projection that lacked no feature that matters."""
    novelty: float = 0.0
    """The part of the latest reading's effect that earlier effects did not foretell."""
    is_news: bool = False
    """Whether that reading has revealed a large effect, as a first promotion does."""

    def heed(self, share: float) -> None:
        self.before.share = self.after.share = self.coming.share = share

    def part_of(self, y: float) -> float:
        """How much of the value in hand is accounted for, or may be by features that are absent."""
        expected, leeway = self.after.put_into(self.plain), _LEEWAY * self.before.unknown
        return expected - self.plain + min(max(y - expected, -leeway), leeway)

    def receive(self, grid: Grid, time: int, row: Vector, is_plan: bool) -> int:
        """Keep a plan, or see that a reading can be taken. With `NO_ROOM`, grow and call again."""
        return _call_receive(self.receive_at, self, (grid, time, row, is_plan))  # type: ignore[no-any-return]

    def take(self, grid: Grid, row: Vector, y: float) -> None:
        """Work out the effects of the grid's reading. `row` is left with the features as used."""
        _call_take(self.take_at, self, (grid, row, y))

    def project(self, grid: Grid, ahead: Vector) -> float:
        """Put effects into forecasts from the next step on. Returns the first one's `unknown`."""
        return _call_project(self.project_at, self, (grid, ahead))  # type: ignore[no-any-return]
