"""Opens a state from release 1.0, which kept some tables in more room than they need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.models.auto.halves import halved
from stream.models.auto.lanes import LARGEST_SINGLE
from stream.models.auto.search import LARGEST_ERROR, PER_SCALE
from stream.models.core.fields import WORD

_MARKS = "cycles.seasons.miss", "cycles.seasons.bias"
_DOUBLES = "experts.loss", "experts.far_loss", "experts.far_trend"
_ERRORS = "cycles.search.errors"


def upgraded(parts: dict[str, bytes]) -> dict[str, bytes]:
    """Parts that are not all as that release left them go on unchanged, to be refused by name."""
    sizes = [len(parts.get(name, b"")) for name in (*_MARKS, *_DOUBLES, _ERRORS)]
    if not all(sizes) or sizes[0] != sizes[1] or any(size % WORD for size in sizes):
        return parts
    marks = np.column_stack([np.frombuffer(parts[name], "<f4") for name in _MARKS])
    # The errors have one place more than there are lags, and as much again to fill a word.
    errors = np.nan_to_num(np.frombuffer(parts[_ERRORS], "<f4")[:-1])
    errors = np.clip(errors, -2 * LARGEST_ERROR, 2 * LARGEST_ERROR)
    tables: dict[str, NDArray[Any]] = {
        "cycles.seasons.marks": halved(marks),
        _ERRORS: np.pad(np.rint(PER_SCALE * errors), (0, -len(errors) % WORD)).astype(np.int8),
        **{name: _singles(parts[name]) for name in _DOUBLES},
    }
    kept = {name: part for name, part in parts.items() if name not in _MARKS}
    return kept | {name: table.tobytes() for name, table in tables.items()}


def _singles(doubles: bytes) -> NDArray[np.float32]:
    table = np.frombuffer(doubles, "<f8")
    return np.array(np.clip(table, -LARGEST_SINGLE, LARGEST_SINGLE), np.float32)
