"""Lays a state out as one block of words, and finds its named parts again."""

import ctypes
import functools
from collections import defaultdict
from typing import Any, Generic

import numpy as np
from numpy.typing import NDArray

from stream.models.core.fields import WORD, Field, fields_of, header_size
from stream.models.core.mistakes import is_ours
from stream.models.core.state import Recursion, S, State, linked
from stream.models.core.trial import glance

Block = NDArray[np.int64]


class Layout(Generic[S]):
    """A state's first contents as a block, which holds distances only and so can be copied.

    `words` gives the words of each field by its dotted name, and `parts` those of the learned
    fields. The states of a list share their names: `candidates.level` is each candidate's in turn.
    """

    def __init__(self, state: S) -> None:
        self._state = state
        self._chunks: list[Block] = []
        self._size = 0
        self._words: dict[str, list[range]] = defaultdict(list)
        self._parts: dict[str, list[range]] = defaultdict(list)
        self._limits: list[tuple[int, int]] = []
        self._place(state, Recursion if isinstance(state, Recursion) else type(state), "")
        self.block: Block = np.concatenate(self._chunks)
        self.parts = _joined(self._parts)
        self._indices, self._highest = np.array(self._limits, np.int64).reshape(-1, 2).T
        del self._chunks, self._parts, self._limits

    @functools.cached_property
    def words(self) -> dict[str, Block]:
        return _joined(self._words)

    def is_sound(self, block: Block) -> bool:
        """Whether every index in a block, or in a table of them, points inside its buffer."""
        indices = block[..., self._indices]
        return bool(((indices >= 0) & (indices <= self._highest)).all())

    def read(self, block: Block) -> S:
        """A block's contents as a plain Python state."""
        return _read(self._state, block)

    def _append(self, words: Block) -> int:
        self._chunks.append(words)
        self._size += len(words)
        return self._size - len(words)

    def _place(self, state: State, declared: type, prefix: str) -> int:
        header = np.zeros(header_size(type(state)), np.int64)
        start = self._append(header)
        if declared is Recursion and isinstance(state, Recursion):
            state, declared = linked(state), type(state)
            if not is_ours(declared.__module__):
                glance(state)
        self._fill(header, start, state, declared, prefix)
        return start

    def _fill(self, header: Block, start: int, state: State, declared: type, prefix: str) -> None:
        if type(state) is not declared:
            raise TypeError(f"{prefix} is a {type(state).__name__}, not a {declared.__name__}")
        for field in fields_of(declared).values():
            value, name = getattr(state, field.name), prefix + field.name
            if field.kind == "scalar":
                header.view(np.float64 if field.of is float else np.int64)[field.word] = value
                self._name(state, field, name, start + field.word, 1)
            elif field.kind == "state":
                self._fill(header[field.word :], start + field.word, value, field.of, f"{name}.")
            else:
                place, *shape = self._place_data(state, field, name)
                header[field.word : field.end] = place - start, *shape

    def _place_data(self, state: State, field: Field, name: str) -> tuple[int, ...]:
        value = getattr(state, field.name)
        if field.kind == "model":
            return (self._place(value, field.of, f"{name}."),)
        if field.kind == "list":
            table = np.zeros(len(value), np.int64)
            place = self._append(table)
            table[:] = [self._place(item, field.of, f"{name}.") - place for item in value]
            return place, len(table)
        array = np.ascontiguousarray(value, field.of.dtype)
        if array.ndim != field.of.ndim:
            raise TypeError(f"{name} has {array.ndim} dimensions, not {field.of.ndim}")
        words = np.frombuffer(array.tobytes() + bytes(-array.nbytes % WORD), np.int64)
        place = self._append(words)
        self._name(state, field, name, place, len(words))
        return place, *array.shape

    def _name(self, state: State, field: Field, name: str, place: int, length: int) -> None:
        self._words[name].append(range(place, place + length))
        if field.fixed:
            return
        self._parts[name].append(range(place, place + length))
        if field.within:
            highest = len(getattr(state, field.within.field)) - (not field.within.inclusive)
            self._limits += [(word, max(highest, 0)) for word in range(place, place + length)]


def _joined(named: dict[str, list[range]]) -> dict[str, Block]:
    return {
        name: np.concatenate([np.arange(span.start, span.stop) for span in spans])
        for name, spans in named.items()
    }


def _read(like: S, block: Block) -> S:
    values = {
        name: _read_field(field, getattr(like, name), block)
        for name, field in fields_of(type(like)).items()
    }
    return type(like)(**values)


def _read_field(field: Field, like: Any, block: Block) -> Any:
    if field.kind == "scalar":
        return field.of((block.view(np.float64) if field.of is float else block)[field.word])
    data = block[field.word if field.kind == "state" else block[field.word] :]
    if field.kind in ("state", "model"):
        return _read(like, data)
    if field.kind == "list":
        return [_read(item, data[data[index] :]) for index, item in enumerate(like)]
    return data.view(field.of.dtype)[: np.size(like)].reshape(np.shape(like)).copy()


def address_of(block: Block) -> int:
    """Where a block lies, for `at`. The caller keeps the block alive."""
    return ctypes.addressof(ctypes.c_char.from_buffer(block.data))
