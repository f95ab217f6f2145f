"""The frame around everything that the engine stores: a kind, a version and a checksum.

A frame is its kind (4 letters), its version (2 bytes), the body's length before compression and a
CRC-32 of all the rest (4 bytes each, little-endian). The body is MessagePack, compressed by zstd.
"""

import struct
import zlib
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Generic, TypeVar

import cramjam
import msgspec

LARGEST_BODY = 1 << 30
_HEADER = struct.Struct("<4sHI")
_CHECKSUM = struct.Struct("<I")
_START = _HEADER.size + _CHECKSUM.size
LENGTH = struct.Struct("<I")
_UNREADABLE = cramjam.DecompressionError, msgspec.DecodeError, RecursionError, ValueError

Body = TypeVar("Body")


class SnapshotError(ValueError):
    """A snapshot that cannot be used, with the cause."""


class NewerSnapshotError(SnapshotError):
    """A snapshot in a format that only a later release can read."""


def with_length(piece: bytes) -> bytes:
    return LENGTH.pack(len(piece)) + piece


class Format(Generic[Body]):
    """The frame around a stored body. `kind` names it in errors, and `level` is zstd's."""

    def __init__(
        self, magic: bytes, version: int, kind: str, body: type[Body], level: int = 1
    ) -> None:
        self._magic, self._version, self._kind, self._level = magic, version, kind, level
        self._decoder = msgspec.msgpack.Decoder(body)

    def pack(self, contents: Body, preface: bytes = b"") -> bytes:
        """A `preface` goes before the body, uncompressed. `opened` leaves it to its caller."""
        body = msgspec.msgpack.encode(contents)
        packed = bytes(cramjam.zstd.compress(body, level=self._level))
        return self.framed(len(body), preface + packed)

    def framed(self, length: int, rest: bytes) -> bytes:
        """The reverse of `opened`."""
        header = _HEADER.pack(self._magic, self._version, length)
        return header + _CHECKSUM.pack(zlib.crc32(rest, zlib.crc32(header))) + rest

    def unpack(self, blob: bytes) -> Body:
        _, length, packed = self.opened(blob)
        return self.decoded([length], [packed])[0]

    def opened(self, blob: bytes) -> tuple[int, int, bytes]:
        """The version, the body's length, and all that follows the checksum."""
        if len(blob) < _START or not blob.startswith(self._magic):
            raise SnapshotError(f"it is not a StepAhead {self._kind}")
        _, version, length = _HEADER.unpack_from(blob)
        rest = blob[_START:]
        checksum = zlib.crc32(rest, zlib.crc32(blob[: _HEADER.size]))
        if (checksum,) != _CHECKSUM.unpack_from(blob, _HEADER.size):
            raise SnapshotError("it is damaged: its checksum does not match")
        if version > self._version:
            raise NewerSnapshotError(
                f"it has format {version}, from a newer release; "
                f"this one reads up to {self._version}"
            )
        if length > LARGEST_BODY:
            raise SnapshotError(f"it is damaged: it claims to hold {length:,} bytes")
        return version, length, rest

    def decoded(self, lengths: Sequence[int], packed: Sequence[bytes]) -> list[Body]:
        """Many bodies at once, since setting zstd up costs as much as a small one does."""
        bodies = memoryview(bytearray(sum(lengths)))
        spans = pairwise(accumulate(lengths, initial=0))
        try:
            cramjam.zstd.decompress_into(b"".join(packed), bodies.obj)
            return [self._decoder.decode(bodies[start:end]) for start, end in spans]
        except _UNREADABLE as error:
            raise SnapshotError(f"it is damaged: {error}") from None
