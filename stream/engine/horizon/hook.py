"""What the engine's loop knows of forecasts past the next step.

The loop calls the rest by address, as it does a model, so a horizon of 1 compiles none of it.
"""

from typing import Final

from numba import types

from stream.engine.clock import Grid
from stream.engine.track import Track
from stream.models.core import Matrix, State
from stream.models.core.lowering import caller, state_type

_TRACK, _GRID = state_type(Track), state_type(Grid)
SIGNATURES = {
    "follow": (types.none, _TRACK, _GRID, types.int64, types.int64, types.float64, types.float64),
    "draw": (types.none, _TRACK, _GRID, types.float64[:, ::1]),
}
_call_follow, _call_draw = (caller(*each) for each in SIGNATURES.values())


class Hook(State):
    follow_at: Final[int]
    draw_at: Final[int]

    def follow(
        self, track: Track, grid: Grid, t: int, missed: int, y: float, forecast: float
    ) -> None:
        """Take in the value at `t`, which the track has learned, or NaN if it is to be ignored."""
        _call_follow(self.follow_at, self, (track, grid, t, missed, y, forecast))

    def draw(self, track: Track, grid: Grid, out: Matrix) -> None:
        """Fill three rows with the forecasts and their bounds, and then with NaN."""
        _call_draw(self.draw_at, self, (track, grid, out))
