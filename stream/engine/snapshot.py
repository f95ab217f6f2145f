"""The stored form of a series: data only, versioned and checksummed.

A snapshot is a `frame` of the kind `SAHS`. A part that it lacks takes its first value.

In version 1 the body is a `Snapshot`. In version 2 it is a `Flat`, which is compressed piece by
piece and not as a whole. That keeps the names of the parts apart from their words, because the
names are most of a snapshot and are the same for many series.
"""

import functools
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, islice, pairwise
from typing import Annotated, Any

import msgspec
import numpy as np

from stream.engine.frame import Format, compress, decompress
from stream.engine.frame import NewerSnapshotError as NewerSnapshotError
from stream.engine.frame import SnapshotError as SnapshotError
from stream.models.core.layout import Block, Layout

VERSION = 2
STEP = "clock.grid.step"
_READ_AT_ONCE = 512
_DIGEST_BYTES = 8
_QUICK_LEVEL = -1
"""Learned numbers hardly compress: zstd's level 1 saves 3%, and takes twice as long to read."""

Parts = dict[str, bytes]
"""A state's learned fields by dotted name, each as little-endian 8-byte words."""
Outlines = Mapping[bytes, bytes]
"""Packed outlines, by their digests."""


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

    @property
    def step(self) -> int:
        return int.from_bytes(self.clock.get(STEP, b""), "little")


Sizes = dict[str, Annotated[int, msgspec.Meta(ge=0)]]
"""The bytes of each part, in the order that they have in `Flat.words`."""


class Outline(msgspec.Struct):
    """`models` has the spec of each, and the sizes of its state, its track and its fan."""

    timing: dict[str, str]
    level: float
    clock: Sizes
    models: list[tuple[str, Sizes, Sizes, Sizes]]


class Flat(msgspec.Struct, gc=False, omit_defaults=True):
    """A snapshot as version 2 has it. `outline` and `influence` are each in a frame of their own.

    Series with the same `outline` and `step` can be restored together, with no look at the names.
    Where many are stored together, the outline's digest may stand in its place.
    """

    series: str
    step: int
    outline: bytes
    words: bytes
    """Compressed by zstd."""
    held: tuple[tuple[int, float, int], ...] = ()
    previous: int | None = None
    settings: dict[str, Any] | None = None
    influence: bytes | None = None


_WHOLE = Format(b"SAHS", 1, "snapshot", Snapshot)
_FLAT = Format(b"SAHS", VERSION, "snapshot", Flat, compressed=False)
_OUTLINE = Format(b"SAHO", 1, "snapshot", Outline)
_INFLUENCE = Format(b"SAHI", 1, "snapshot", SavedInfluence)
write, pack_outline, pack_influence = _FLAT.pack, _OUTLINE.pack, _INFLUENCE.pack
_remembered = functools.lru_cache(64)


def read(blob: bytes) -> Flat | Snapshot:
    """A snapshot as its version has it."""
    version, length, packed = _FLAT.opened(blob)
    return (_WHOLE if version < VERSION else _FLAT).decoded(length, packed)


def read_all(blobs: Iterable[bytes], outlines: Outlines) -> Iterator[list[Flat | Snapshot]]:
    """Many at a time, each with its outline in place of any digest."""
    snapshots = map(read, blobs)
    while some := list(islice(snapshots, _READ_AT_ONCE)):
        for saved in some:
            if isinstance(saved, Flat):
                saved.outline = outlines.get(saved.outline, saved.outline)
        yield some


def without_outline(blob: bytes, room: int) -> tuple[bytes, Outlines]:
    """A snapshot that has only its outline's digest, and that outline, for `read_all`.

    The snapshot stays whole if it is of version 1, or its outline takes more than `room` bytes.
    """
    saved = read(blob)
    if isinstance(saved, Snapshot) or len(saved.outline) > room:
        return blob, {}
    outline, saved.outline = saved.outline, _digest_of(saved.outline)
    return write(saved), {saved.outline: outline}


def pack_words(words: Iterable[bytes | memoryview]) -> bytes:
    return compress(b"".join(words), _QUICK_LEVEL)


def named(saved: Flat | Snapshot) -> Snapshot:
    """With each part under its name."""
    if isinstance(saved, Snapshot):
        return saved
    outline, end = _outline_in(saved.outline), 0
    every = [outline.clock, *(sizes for model in outline.models for sizes in model[1:])]
    words = decompress(saved.words, sum(sum(sizes.values()) for sizes in every)).tobytes()

    def parts(sizes: Sizes) -> Parts:
        nonlocal end
        return {name: words[end : (end := end + size)] for name, size in sizes.items()}

    clock = parts(outline.clock)
    models = [SavedModel(spec, *map(parts, sizes)) for spec, *sizes in outline.models]
    influence = _INFLUENCE.unpack(saved.influence) if saved.influence else None
    rest = list(saved.held), saved.previous, saved.settings, influence
    return Snapshot(saved.series, outline.timing, outline.level, clock, models, *rest)


def pack(saved: Snapshot) -> bytes:
    """The reverse of `unpack`."""
    words: list[bytes] = []

    def sizes(parts: Parts) -> Sizes:
        words.extend(parts.values())
        return {name: len(part) for name, part in parts.items()}

    clock = sizes(saved.clock)
    models = [(m.spec, sizes(m.state), sizes(m.track), sizes(m.fan)) for m in saved.models]
    outline = pack_outline(Outline(saved.timing, saved.level, clock, models))
    influence = pack_influence(saved.influence) if saved.influence else None
    rest = tuple(saved.held), saved.previous, saved.settings, influence
    return write(Flat(saved.series, saved.step, outline, pack_words(words), *rest))


def unpack(blob: bytes) -> Snapshot:
    return named(read(blob))


def series_of(blob: bytes) -> str:
    return read(blob).series


@_remembered
def repacked(outline: bytes) -> bytes:
    """As it would be packed now, since another version of zstd may give other bytes."""
    return pack_outline(_outline_in(outline))


@_remembered
def _outline_in(packed: bytes) -> Outline:
    if len(packed) == _DIGEST_BYTES:
        raise SnapshotError(f"its outline {packed.hex()} is missing")
    return _OUTLINE.unpack(packed)


@_remembered
def _digest_of(outline: bytes) -> bytes:
    return hashlib.sha256(outline).digest()[:_DIGEST_BYTES]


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
