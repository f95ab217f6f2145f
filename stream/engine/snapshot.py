"""The stored form of a series: data only, versioned and checksummed.

A snapshot is `SAHS`, then the format version (2 bytes), the body's length and a CRC-32 of all the
rest (4 bytes each, little-endian). It ends with the body, in MessagePack compressed by zstd. What
a snapshot lacks takes its first value.

In version 1 the body is a `Snapshot`. Version 2 keeps the names of the parts apart from their
words, because the names are most of it and are the same for many series. Its body is a `Filling`,
and before that come the length (4 bytes) and the bytes of an `Outline`, in a frame of its own.
"""

import functools
import struct
from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, pairwise
from operator import itemgetter
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np

from stream.engine.frame import Format
from stream.engine.frame import NewerSnapshotError as NewerSnapshotError
from stream.engine.frame import SnapshotError as SnapshotError
from stream.models.core.layout import Block, Layout

VERSION = 2
_BYTES_AT_ONCE = 1 << 20
_LENGTH = struct.Struct("<I")

Parts = dict[str, bytes]
"""A state's learned fields by dotted name, each as little-endian 8-byte words."""


class SavedModel(msgspec.Struct):
    spec: str
    state: Parts
    track: Parts
    fan: Parts = {}


class SavedInfluence(msgspec.Struct):
    """`labels` has the owner, key and text of each, and `held` the features of held readings."""

    features: list[str]
    labels: list[tuple[int, float, str]]
    plans: int
    state: Parts
    held: list[list[float]] = []


class Snapshot(msgspec.Struct):
    series: str
    timing: dict[str, str]
    level: float
    clock: Parts
    models: list[SavedModel]
    held: list[tuple[int, float, int]] = []
    previous: int | None = None
    settings: dict[str, Any] | None = None
    influence: SavedInfluence | None = None


Sizes = dict[str, Annotated[int, msgspec.Meta(ge=0)]]
"""The bytes of each part, in the order that they have in `Filling.words`."""


class Outline(msgspec.Struct):
    """`models` has the spec of each, and the sizes of its state, its track and its fan."""

    timing: dict[str, str]
    level: float
    clock: Sizes
    models: list[tuple[str, Sizes, Sizes, Sizes]]


class Filling(msgspec.Struct, gc=False):
    series: str
    words: bytes
    held: list[tuple[int, float, int]] = []
    previous: int | None = None
    settings: dict[str, Any] | None = None
    influence: SavedInfluence | None = None


class Flat(NamedTuple):
    """A snapshot as version 2 has it. An outline that is known need never be unpacked."""

    outline: bytes
    filling: Filling


_WHOLE = Format(b"SAHS", 1, "snapshot", Snapshot)
_FILLING = Format(b"SAHS", VERSION, "snapshot", Filling)
_OUTLINE = Format(b"SAHO", 1, "snapshot", Outline)
pack_outline, _outline_in = _OUTLINE.pack, functools.lru_cache(64)(_OUTLINE.unpack)


def write(flat: Flat) -> bytes:
    return _FILLING.pack(flat.filling, _LENGTH.pack(len(flat.outline)) + flat.outline)


def read(blobs: Iterable[bytes]) -> Iterator[list[Flat | Snapshot]]:
    """Snapshots as their versions have them, in order and many at a time."""
    some, size = [], 0
    for version, length, rest in map(_FILLING.opened, blobs):
        some.append((version, length, rest))
        if (size := size + length) >= _BYTES_AT_ONCE:
            yield _read_together(some)
            some, size = [], 0
    if some:
        yield _read_together(some)


def _read_together(opened: list[tuple[int, int, bytes]]) -> list[Flat | Snapshot]:
    found: list[Flat | Snapshot] = []
    for version, run in groupby(opened, itemgetter(0)):
        _, lengths, rests = map(list, zip(*run, strict=True))
        if version < VERSION:
            found += _WHOLE.decoded(lengths, rests)
        else:
            outlines, packed = map(list, zip(*map(_parted, rests), strict=True))
            found += map(Flat, outlines, _FILLING.decoded(lengths, packed))
    return found


def _parted(rest: bytes) -> tuple[bytes, bytes]:
    end = _LENGTH.size + int.from_bytes(rest[: _LENGTH.size], "little")
    return rest[_LENGTH.size : end], rest[end:]


def named(saved: Flat | Snapshot) -> Snapshot:
    """With each part under its name."""
    if isinstance(saved, Snapshot):
        return saved
    outline, filling, end = _outline_in(saved.outline), saved.filling, 0

    def parts(sizes: Sizes) -> Parts:
        nonlocal end
        return {name: filling.words[end : (end := end + size)] for name, size in sizes.items()}

    clock = parts(outline.clock)
    models = [SavedModel(spec, *map(parts, sizes)) for spec, *sizes in outline.models]
    if end != len(filling.words):
        raise SnapshotError("it is damaged: its words do not fit its outline")
    rest = filling.held, filling.previous, filling.settings, filling.influence
    return Snapshot(filling.series, outline.timing, outline.level, clock, models, *rest)


def pack(saved: Snapshot) -> bytes:
    words: list[bytes] = []

    def sizes(parts: Parts) -> Sizes:
        words.extend(parts.values())
        return {name: len(part) for name, part in parts.items()}

    clock = sizes(saved.clock)
    models = [(m.spec, sizes(m.state), sizes(m.track), sizes(m.fan)) for m in saved.models]
    outline = pack_outline(Outline(saved.timing, saved.level, clock, models))
    rest = saved.held, saved.previous, saved.settings, saved.influence
    return write(Flat(outline, Filling(saved.series, b"".join(words), *rest)))


def unpack(blob: bytes) -> Snapshot:
    [[saved]] = read([blob])
    return named(saved)


def series_of(blob: bytes) -> str:
    [[saved]] = read([blob])
    return saved.series if isinstance(saved, Snapshot) else saved.filling.series


class Packer:
    """Moves the named parts of a block to and from bytes, in one pass over the block."""

    def __init__(self, words: dict[str, Block]) -> None:
        self._words = words
        self.places = np.concatenate([np.empty(0, np.int64), *words.values()])
        self.sizes = {name: places.nbytes for name, places in words.items()}
        ends = pairwise(accumulate(self.sizes.values(), initial=0))
        self._spans = [(name, slice(*span)) for name, span in zip(words, ends, strict=True)]

    def parts_of(self, block: Block) -> Parts:
        data = block[self.places].tobytes()
        return {name: data[span] for name, span in self._spans}

    def fill(self, block: Block, parts: Parts) -> None:
        """Copy parts into a fresh block. A field that they lack keeps its first value."""
        if list(zip(parts, map(len, parts.values()), strict=True)) == list(self.sizes.items()):
            block[self.places] = np.frombuffer(b"".join(parts.values()), "<i8")
            return
        for name, data in parts.items():
            if name not in self._words or len(data) != self._words[name].nbytes:
                raise SnapshotError(f"its part {name!r} does not fit this release's state")
            block[self._words[name]] = np.frombuffer(data, "<i8")


@functools.lru_cache(256)
def packer_for(layout: Layout[Any]) -> Packer:
    return Packer(layout.parts)


def check(block: Block, layout: Layout[Any]) -> None:
    if not layout.is_sound(block):
        raise SnapshotError("it is damaged: an index points outside its buffer")
