"""The values of features: numbers, booleans and words. Any other is absent, and never an error."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.messages import limits, values
from stream.messages.rejection import UnusableError

Feature = float | str | None

_BOOLEANS = {"true": 1.0, "false": 0.0}
_NO_TEXT = {float, int, bool, type(None)}
_NONE = "none"
"""As a value this word means "missing". As a feature, such as a promotion, it is a category."""


def read(given: object, format: values.NumberFormat) -> Feature:
    """A finite number, a word, or None. Booleans are 0 and 1."""
    if isinstance(given, str):
        return _read_text(given, format) if len(given) <= limits.WORD_LENGTH else None
    try:
        number = values.read(int(given) if isinstance(given, bool) else given, format)
    except UnusableError:
        return None
    return None if math.isnan(number) else number


def column(given: Sequence[object], format: values.NumberFormat) -> NDArray[Any]:
    """What `read` makes of each, as `Observations.features` holds it."""
    try:
        if set(map(type, given)) <= _NO_TEXT:
            numbers = np.array(given, np.float64) + 0.0
            unusable = (abs(numbers) > values.LARGEST) | np.isin(numbers, format.missing_numbers)
            return np.where(unusable, math.nan, numbers)
    except OverflowError:
        pass
    found = [read(each, format) for each in given]
    return np.array(found, object if str in set(map(type, found)) else np.float64)


@lru_cache(maxsize=4096)
def _read_text(text: str, format: values.NumberFormat) -> Feature:
    word = text.strip()
    if word.lower() in _BOOLEANS:
        return _BOOLEANS[word.lower()]
    if word.lower() == _NONE:
        return word
    try:
        number = values.read(word, format)
    except UnusableError:
        is_number = any(values.spelled(word, mark) is not None for mark in values.NUMBER)
        return word if word.isprintable() and not is_number else None
    return None if math.isnan(number) else number
