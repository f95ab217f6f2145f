"""How a state file knows a log that it has already learned."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import Observations

# Fingerprints are stored, so the mixing must stay as it is.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_HALF_A_WORD = np.uint64(32)


class Fingerprint:
    """The same for the same readings, in whatever order and batches they come."""

    def __init__(self) -> None:
        self.count = self._sum = 0
        self._names: Sequence[str] = ()
        self._hashes = np.empty(0, np.uint64)

    def add(self, batch: Observations, columns: Iterable[NDArray[Any]]) -> None:
        if batch.names is not self._names:
            self._names = batch.names
            self._hashes = np.array([zlib.crc32(n.encode()) for n in batch.names], np.uint64)
        mixed = self._hashes[batch.series]
        for column in batch.time, *map(_as_numbers, columns):
            mixed = (mixed ^ column.view(np.uint64)) * _MULTIPLIER
            mixed ^= mixed >> _HALF_A_WORD
        self.count += len(batch)
        self._sum = (self._sum + int(mixed.sum())) % 2**64

    def __str__(self) -> str:
        return f"{self.count}:{self._sum:016x}"


def _as_numbers(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype != object:
        return column
    return np.array([zlib.crc32(ascii(word).encode()) for word in column], np.uint64)
