"""Forecasts across closed hours. A model counts those as steps, and results leave them out."""

import numpy as np
from numba.core.unsafe.bytes import memcpy_region

from stream.engine.clock import Grid
from stream.models.core import Recursion, Vector, compiled, inlined, seldom
from stream.models.core.fields import WORD
from stream.models.core.jit import allocates
from stream.models.core.lowering import at

LONGEST_SPAN = 1_000_000
"""The most steps, open or closed, that a model is asked for. Later ones repeat the last."""


@compiled
@inlined
def step_over_closures(model: int, words: int, grid: Grid, t: int, ahead: Vector) -> None:
    """Make `ahead`, which a model has just filled, hold the open steps from `t` on."""
    if t + len(ahead) > grid.closures.next_closure and t == grid.next_position:
        _forecast_open_steps(model, words, grid, t, ahead)


@compiled
@allocates
@seldom
def _forecast_open_steps(model: int, words: int, grid: Grid, t: int, ahead: Vector) -> None:
    # The model will pass over closed hours when the next value comes, and only then knows how
    # long they were. A copy passes over them now, and so forecasts just what the model will.
    last = t
    for _ in range(len(ahead) - 1):
        last = grid.closures.first_open(last + 1)
    room = np.empty(words + min(last - t + 1, LONGEST_SPAN))
    memcpy_region(room.ctypes.data, 0, model, 0, words * WORD, 1)
    copy, every_step = at(Recursion, np.int64(room.ctypes.data).item()), room[words:]
    if grid.closed:
        copy.skip(grid.closed)
    copy.forecast(t, every_step)
    position = t
    for h in range(len(ahead)):
        ahead[h] = every_step[min(position - t, len(every_step) - 1)]
        position = grid.closures.first_open(position + 1)
