"""Runs a model over an evenly spaced array, with no clock, bounds or intervals."""

import numpy as np
from numpy.typing import ArrayLike

from stream.models.core.duration import Duration
from stream.models.core.fields import Matrix, Vector
from stream.models.core.jit import kernel
from stream.models.core.layout import Layout
from stream.models.core.lowering import at
from stream.models.core.model import Model
from stream.models.core.state import Recursion


def forecasts(
    model: Model, values: ArrayLike, step: Duration | None = None, horizon: int = 1
) -> Matrix:
    """Row `t` holds the forecasts for `t`, `t + 1`, ... made from the values before `t`.

    There is one more row than values. Rows of missing (NaN) values and of the first value are NaN.
    """
    values = np.array(values, np.float64)
    block = Layout(model.start(step)).block
    out = np.full((len(values) + 1, horizon), np.nan)
    _run(block.ctypes.data, values, out)
    return out


@kernel
def _run(address: int, values: Vector, out: Matrix) -> None:
    state = at(Recursion, address)
    last = -1
    for t in range(len(out)):
        if t < len(values) and np.isnan(values[t]):
            continue
        if last >= 0:
            if t - last > 1:
                state.skip(t - last - 1)
            state.forecast(t, out[t])
        if t < len(values):
            state.learn(t, values[t])
            last = t
