"""The kinds of field that a state may have, read from its annotations."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Annotated, Any, Final, Literal, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

WORD = 8
"""Bytes in a word. Every field starts on one."""


@dataclass(frozen=True)
class Buffer:
    """Marks an array whose shape is chosen when the state is made."""

    dtype: str
    ndim: int


@dataclass(frozen=True)
class Within:
    """Marks an integer that indexes a sibling field, so that a snapshot cannot point outside it.

    With `inclusive` it counts entries, and may equal the length.
    """

    field: str
    inclusive: bool = False


Vector = Annotated[NDArray[np.float64], Buffer("float64", 1)]
Matrix = Annotated[NDArray[np.float64], Buffer("float64", 2)]
Vector32 = Annotated[NDArray[np.float32], Buffer("float32", 1)]
Matrix32 = Annotated[NDArray[np.float32], Buffer("float32", 2)]
IntVector = Annotated[NDArray[np.int64], Buffer("int64", 1)]


@dataclass(frozen=True)
class Field:
    """One field, and the word of the state's header where it starts.

    A scalar lies in the header, and so does the header of an inner state, which gives compiled
    code a constant offset to each. For the others the header holds the distance to the data, then
    the shape of a buffer or the length of a list. A `model` is a state of any recursion.
    """

    name: str
    kind: Literal["scalar", "buffer", "state", "model", "list"]
    of: Any
    word: int
    fixed: bool
    within: Within | None

    @property
    def end(self) -> int:
        if self.kind == "state":
            return self.word + header_size(self.of)
        shape = self.of.ndim if self.kind == "buffer" else self.kind == "list"
        return self.word + 1 + int(shape)


@functools.cache
def fields_of(cls: type) -> dict[str, Field]:
    hints = get_type_hints(cls, include_extras=True)
    fields: dict[str, Field] = {}
    word = 0
    for declared in dataclasses.fields(cls):
        fields[declared.name] = _field(declared.name, hints[declared.name], word)
        word = fields[declared.name].end
    return fields


def header_size(cls: type) -> int:
    return max((field.end for field in fields_of(cls).values()), default=0)


def _field(name: str, hint: Any, word: int) -> Field:
    fixed = get_origin(hint) is Final
    if fixed:
        (hint,) = get_args(hint)
    hint, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    within = next((mark for mark in marks if isinstance(mark, Within)), None)
    if buffer := next((mark for mark in marks if isinstance(mark, Buffer)), None):
        return Field(name, "buffer", buffer, word, fixed, within)
    if hint in (float, int, bool):
        return Field(name, "scalar", hint, word, fixed, within)
    if get_origin(hint) is list:
        return Field(name, "list", get_args(hint)[0], word, fixed, within)
    if dataclasses.is_dataclass(hint):
        is_open = "learn_at" in vars(hint)
        return Field(name, "model" if is_open else "state", hint, word, fixed, within)
    raise TypeError(
        f"field {name!r} is a {hint}; use a number, a buffer, a state or a list of them"
    )
