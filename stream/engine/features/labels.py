"""Words, and the names of holidays and events, as the codes that compiled code knows them by."""

import functools
import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import LARGEST
from stream.engine.features.driver import WORDS
from stream.models.core import Vector

_REMEMBERED = 50_000
"""Words whose text is kept at hand. It is needed only to explain them."""


@functools.lru_cache(4096)
def code_of(text: str) -> float:
    """A float from `WORDS` to twice that, which is the same in every process."""
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=6).digest()
    return WORDS * (1 + int.from_bytes(digest, "little") / 2**48)


class Lexicon:
    """Turns columns of features into floats, and remembers the words that it has met."""

    def __init__(self) -> None:
        self.texts: dict[float, str] = {}

    def encoded(self, column: NDArray[Any]) -> Vector:
        """Anything that is neither a word nor a number within ±`LARGEST` is absent."""
        if column.dtype.kind in "biuf":
            numbers = column.astype(np.float64)
            return np.where(np.abs(numbers) <= LARGEST, numbers, np.nan)
        return np.array(self.row(column.tolist()), np.float64)

    def decoded(self, column: Vector) -> NDArray[Any]:
        """The column that `encoded` was given, as far as it could be read."""
        if not (column >= WORDS).any():
            return column
        return np.array([self.texts.get(x) if x >= WORDS else x for x in column.tolist()], object)

    def row(self, given: list[Any]) -> list[float]:
        if len(self.texts) > _REMEMBERED:
            self.texts.clear()
        return [self._word(each) if isinstance(each, str) else _number(each) for each in given]

    def _word(self, text: str) -> float:
        if not (text := text.strip()):
            return math.nan
        self.texts[code := code_of(text)] = text
        return code


def _number(given: Any) -> float:
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if abs(number) <= LARGEST else math.nan
