"""The stored form of a series: data only, versioned and checksummed.

A snapshot is `SAHS`, then the format version (2 bytes), the body's length and a CRC-32 of all the
rest (4 bytes each, little-endian), then the body: a `Snapshot` in MessagePack, compressed by zstd.
Version 2 only adds to version 1, and what a snapshot lacks takes its first value.
"""

import functools
import struct
import zlib
from itertools import accumulate, pairwise
from typing import Any, Generic, TypeVar

import cramjam
import msgspec
import numpy as np

from stream.models.core.layout import Block, Layout

VERSION = 2
LARGEST_BODY = 1 << 30
_HEADER = struct.Struct("<4sHI")
_CHECKSUM = struct.Struct("<I")
_UNREADABLE = cramjam.DecompressionError, msgspec.DecodeError, RecursionError, ValueError

Body = TypeVar("Body")
Parts = dict[str, bytes]
"""A state's learned fields by dotted name, each as little-endian 8-byte words."""


class SnapshotError(ValueError):
    """A snapshot that cannot be used, with the cause."""


class NewerSnapshotError(SnapshotError):
    """A snapshot in a format that only a later release can read."""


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


class Format(Generic[Body]):
    """The frame around a stored body. `kind` names it in errors."""

    def __init__(self, magic: bytes, version: int, kind: str, body: type[Body]) -> None:
        self._magic, self._version, self._kind = magic, version, kind
        self._decoder = msgspec.msgpack.Decoder(body)

    def pack(self, contents: Body) -> bytes:
        body = msgspec.msgpack.encode(contents)
        header = _HEADER.pack(self._magic, self._version, len(body))
        packed = bytes(cramjam.zstd.compress(body, level=1))
        return header + _CHECKSUM.pack(zlib.crc32(packed, zlib.crc32(header))) + packed

    def unpack(self, blob: bytes) -> Body:
        start = _HEADER.size + _CHECKSUM.size
        if len(blob) < start or not blob.startswith(self._magic):
            raise SnapshotError(f"it is not a StepAhead {self._kind}")
        _, version, length = _HEADER.unpack_from(blob)
        checksum = zlib.crc32(blob[start:], zlib.crc32(blob[: _HEADER.size]))
        if (checksum,) != _CHECKSUM.unpack_from(blob, _HEADER.size):
            raise SnapshotError("it is damaged: its checksum does not match")
        if version > self._version:
            raise NewerSnapshotError(
                f"it has format {version}, from a newer release; "
                f"this one reads up to {self._version}"
            )
        if length > LARGEST_BODY:
            raise SnapshotError(f"it is damaged: it claims to hold {length:,} bytes")
        body = bytearray(length)
        try:
            cramjam.zstd.decompress_into(blob[start:], body)
            return self._decoder.decode(body)
        except _UNREADABLE as error:
            raise SnapshotError(f"it is damaged: {error}") from None


_FORMAT = Format(b"SAHS", VERSION, "snapshot", Snapshot)
pack, unpack = _FORMAT.pack, _FORMAT.unpack


def series_of(blob: bytes) -> str:
    return unpack(blob).series


class Packer:
    """Moves the named parts of a block to and from bytes, in one pass over the block."""

    def __init__(self, words: dict[str, Block]) -> None:
        self._words = words
        self._all = np.concatenate([np.empty(0, np.int64), *words.values()])
        self._sizes = [(name, places.nbytes) for name, places in words.items()]
        ends = pairwise(accumulate((size for _, size in self._sizes), initial=0))
        self._spans = [(name, slice(*span)) for name, span in zip(words, ends, strict=True)]

    def parts_of(self, block: Block) -> Parts:
        data = block[self._all].tobytes()
        return {name: data[span] for name, span in self._spans}

    def fill(self, block: Block, parts: Parts) -> None:
        """Copy parts into a fresh block. A field that they lack keeps its first value."""
        if list(zip(parts, map(len, parts.values()), strict=True)) == self._sizes:
            block[self._all] = np.frombuffer(b"".join(parts.values()), "<i8")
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
