"""What every model is built from: parameters, compiled state and its place in memory."""

from stream.models.core.duration import Duration
from stream.models.core.fields import IntVector, Matrix, Matrix32, Vector, Vector32, Within
from stream.models.core.jit import allocates, compiled, inlined, seldom
from stream.models.core.lowering import scratch
from stream.models.core.model import Model, Period, steps_in
from stream.models.core.state import Recursion, State, carried

__all__ = [
    "Duration",
    "IntVector",
    "Matrix",
    "Matrix32",
    "Model",
    "Period",
    "Recursion",
    "State",
    "Vector",
    "Vector32",
    "Within",
    "allocates",
    "carried",
    "compiled",
    "inlined",
    "scratch",
    "seldom",
    "steps_in",
]
