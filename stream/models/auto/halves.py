"""Numbers in two bytes, for tables that need range but only two digits: a float32's upper half."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from stream.models.core import compiled, inlined
from stream.models.core.fields import Buffer

Halves = Annotated[NDArray[np.uint16], Buffer("uint16", 2)]

_BITS = 16
_ROUNDING = 1 << (_BITS - 1)


@compiled
@inlined
def to_half(value: float) -> int:
    return (np.float32(value).view(np.uint32) + _ROUNDING) >> _BITS  # type: ignore[return-value]


@compiled
@inlined
def from_half(half: int) -> float:
    return np.uint32(np.uint32(half) << _BITS).view(np.float32)  # type: ignore[return-value]


def halved(table: NDArray[np.float32]) -> NDArray[np.uint16]:
    return ((table.view(np.uint32) + _ROUNDING) >> _BITS).astype(np.uint16)
