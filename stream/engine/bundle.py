"""The stored form of a whole engine.

It is `SAHE`, then a row of pieces, each after its length (4 bytes, little-endian). The first is a
`Cover`, framed as a snapshot is, and the others are the snapshots that it counts.
"""

import struct
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from stream.engine.frame import Format, SnapshotError

VERSION = 1
_MAGIC = b"SAHE"
_LENGTH = struct.Struct("<I")


class Cover(msgspec.Struct):
    settings: dict[str, Any]
    calendar: bytes
    ahead: bool
    series: int


_COVER = Format(_MAGIC, VERSION, "engine", Cover)


def pack(cover: Cover, snapshots: Iterable[bytes]) -> Iterator[bytes]:
    yield _MAGIC + _with_length(_COVER.pack(cover))
    yield from map(_with_length, snapshots)


def unpack(blob: bytes) -> tuple[Cover, list[bytes]]:
    if not blob.startswith(_MAGIC):
        raise SnapshotError("it is not what Engine.save writes")
    pieces, start = [], len(_MAGIC)
    while start + _LENGTH.size <= len(blob):
        (length,) = _LENGTH.unpack_from(blob, start)
        start += _LENGTH.size + length
        pieces.append(blob[start - length : start])
    if start != len(blob) or not pieces:
        raise SnapshotError("it is damaged: it is cut short")
    cover, snapshots = _COVER.unpack(pieces[0]), pieces[1:]
    if len(snapshots) != cover.series:
        raise SnapshotError(f"it is damaged: it has {len(snapshots)} of its {cover.series} series")
    return cover, snapshots


def _with_length(piece: bytes) -> bytes:
    return _LENGTH.pack(len(piece)) + piece
