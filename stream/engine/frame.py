"""The frame around everything that the engine stores: a kind, a version and a checksum.

A frame is its kind (4 letters), its version (2 bytes), the body's length before compression and a
CRC-32 of all the rest (4 bytes each, little-endian). The body is MessagePack, which zstd compresses
unless its format says otherwise.
"""

import struct
import zlib
from typing import Generic, TypeVar

import cramjam
import msgspec
import numpy as np
from numpy.typing import NDArray

LARGEST_BODY = 1 << 30
_HEADER = struct.Struct("<4sHI")
_CHECKSUM = struct.Struct("<I")
_START = _HEADER.size + _CHECKSUM.size

Body = TypeVar("Body")


class SnapshotError(ValueError):
    """A snapshot that cannot be used, with the cause."""


class NewerSnapshotError(SnapshotError):
    """A snapshot in a format that only a later release can read."""


class Format(Generic[Body]):
    """The frame around a stored body. `kind` names it in errors."""

    def __init__(
        self, magic: bytes, version: int, kind: str, body: type[Body], compressed: bool = True
    ) -> None:
        self._magic, self._version, self._kind = magic, version, kind
        self._decoder, self._is_compressed = msgspec.msgpack.Decoder(body), compressed

    def pack(self, contents: Body) -> bytes:
        body = msgspec.msgpack.encode(contents)
        header = _HEADER.pack(self._magic, self._version, len(body))
        packed = compress(body) if self._is_compressed else body
        return header + _CHECKSUM.pack(zlib.crc32(packed, zlib.crc32(header))) + packed

    def unpack(self, blob: bytes) -> Body:
        _, length, packed = self.opened(blob)
        return self.decoded(length, packed)

    def opened(self, blob: bytes) -> tuple[int, int, bytes]:
        """The version, the body's length, and the body as it is stored."""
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
        return version, length, rest

    def decoded(self, length: int, packed: bytes) -> Body:
        body = decompress(packed, length).data if self._is_compressed else packed
        try:
            return self._decoder.decode(body)
        except (msgspec.DecodeError, RecursionError, ValueError) as error:
            raise SnapshotError(f"it is damaged: {error}") from None


def compress(data: bytes, level: int = 1) -> bytes:
    return bytes(cramjam.zstd.compress(data, level=level))


def decompress(packed: bytes, length: int) -> NDArray[np.uint8]:
    """Several pieces may be given joined, since setting zstd up costs as much as a small one."""
    if length > LARGEST_BODY:
        raise SnapshotError(f"it is damaged: it claims to hold {length:,} bytes")
    data = np.empty(length, np.uint8)
    try:
        found = cramjam.zstd.decompress_into(packed, data.data)
    except cramjam.DecompressionError as error:
        raise SnapshotError(f"it is damaged: {error}") from None
    if found != length:
        raise SnapshotError(f"it is damaged: it holds {found:,} of its {length:,} bytes")
    return data
