"""The stored form of a series: data only, versioned and checksummed.

A snapshot is a `frame` of the kind `SAHS`. A part that it lacks takes its first value.

In version 1 the body is a `Snapshot`. Version 2 keeps the names of the parts apart from their
words, because the names are most of it and are the same for many series. Its body is a `Filling`,
and before that come the length (4 bytes) and the bytes of an `Outline`, in a frame of its own.
Where many snapshots are stored together, the outline's digest may stand in its place.
"""

import functools
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, groupby, pairwise
from operator import itemgetter
from typing import Annotated, Any

import msgspec
import numpy as np

from stream.engine.frame import LENGTH, Format, with_length
from stream.engine.frame import NewerSnapshotError as NewerSnapshotError
from stream.engine.frame import SnapshotError as SnapshotError
from stream.models.core.layout import Block, Layout

VERSION = 2
_BYTES_AT_ONCE = 1 << 20
"""How much is restored together. Far more would fall out of the processor's cache."""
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


class Flat(msgspec.Struct, gc=False):
    """A snapshot as version 2 has it. An outline that is known need never be unpacked."""

    outline: bytes
    filling: Filling


_WHOLE = Format(b"SAHS", 1, "snapshot", Snapshot)
_FILLING = Format(b"SAHS", VERSION, "snapshot", Filling, _QUICK_LEVEL)
_OUTLINE = Format(b"SAHO", 1, "snapshot", Outline)
pack_outline = _OUTLINE.pack
_remembered = functools.lru_cache(64)


def write(flat: Flat) -> bytes:
    return _FILLING.pack(flat.filling, with_length(flat.outline))


def without_outline(blob: bytes, room: int) -> tuple[bytes, Outlines]:
    """A snapshot that has only its outline's digest, and that outline, which `read` then needs.

    The snapshot stays whole if it is of version 1, or its outline takes more than `room` bytes.
    """
    version, length, rest = _FILLING.opened(blob)
    outline, packed = _parted(rest)
    if version < VERSION or len(outline) > room:
        return blob, {}
    digest = _digest_of(outline)
    return _FILLING.framed(length, with_length(digest) + packed), {digest: outline}


def read(
    blobs: Iterable[bytes], outlines: Outlines | None = None
) -> Iterator[list[Flat | Snapshot]]:
    """Snapshots as their versions have them, in order and many at a time."""
    some, size = [], 0
    for opened in map(_FILLING.opened, blobs):
        some.append(opened)
        if (size := size + opened[1]) >= _BYTES_AT_ONCE:
            yield _read_together(some, outlines or {})
            some, size = [], 0
    if some:
        yield _read_together(some, outlines or {})


def _read_together(
    opened: list[tuple[int, int, bytes]], outlines: Outlines
) -> list[Flat | Snapshot]:
    found: list[Flat | Snapshot] = []
    for version, run in groupby(opened, itemgetter(0)):
        _, lengths, rests = zip(*run, strict=True)
        if version < VERSION:
            found += _WHOLE.decoded(lengths, rests)
        else:
            given, packed = zip(*map(_parted, rests), strict=True)
            found += map(Flat, map(outlines.get, given, given), _FILLING.decoded(lengths, packed))
    return found


def _parted(rest: bytes) -> tuple[bytes, bytes]:
    """The outline or its digest, and the packed filling."""
    end = LENGTH.size + int.from_bytes(rest[: LENGTH.size], "little")
    return rest[LENGTH.size : end], rest[end:]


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
