"""The state file of `replay --state`: the engine's snapshots, one for each series.

    header    the 16 bytes "stepahead state\\n", then the version as a little-endian uint32
    parts     each a 4-byte name, a little-endian uint32 length, and that many bytes
    checksum  the SHA-256 of all that precedes it

A snapshot is a part named `snap`. Parts of other names are passed over, so a later release can add
one without raising the version.
"""

import hashlib
import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from stream.logs.writing.atomic import replacing

VERSION = 1

_MAGIC = b"stepahead state\n"
_HEADER = struct.Struct("<16sI")
_PART = struct.Struct("<4sI")
_SNAPSHOT = b"snap"
_CHECKSUM_SIZE = hashlib.sha256().digest_size
_BLOCK = 1 << 20


class StateError(Exception):
    """A state file that cannot be used. The message gives the cause and the remedy."""


def save(path: Path, snapshots: Iterable[bytes]) -> None:
    checksum = hashlib.sha256()
    with replacing(path) as file:
        for piece in _pieces(snapshots):
            checksum.update(piece)
            file.write(piece)
        file.write(checksum.digest())


def load(path: Path) -> Iterator[bytes]:
    """Each snapshot in turn. The whole file is checked before the first is given."""
    try:
        with path.open("rb") as file:
            _check_header(path, file.read(_HEADER.size))
            end = os.fstat(file.fileno()).st_size - _CHECKSUM_SIZE
            if end < _HEADER.size or _checksum(file, end) != file.read():
                raise damaged(path, "its checksum does not match")
            file.seek(_HEADER.size)
            yield from _snapshots(path, file, end)
    except OSError as error:
        raise StateError(f"cannot read the state file {path}: {error.strerror}") from error


def damaged(path: Path, cause: str) -> StateError:
    return StateError(
        f"{path} is damaged ({cause}) and was left as it is; "
        "restore a copy, or move it away to start afresh"
    )


def _pieces(snapshots: Iterable[bytes]) -> Iterator[bytes]:
    yield _HEADER.pack(_MAGIC, VERSION)
    for snapshot in snapshots:
        yield _PART.pack(_SNAPSHOT, len(snapshot)) + snapshot


def _check_header(path: Path, header: bytes) -> None:
    if not _MAGIC.startswith(header[: len(_MAGIC)]):
        raise StateError(f"{path} is not a StepAhead state file, or is damaged; name another file")
    if len(header) < _HEADER.size:
        raise damaged(path, "it is cut short" if header else "it is empty")
    _, version = _HEADER.unpack(header)
    if version > VERSION:
        raise StateError(
            f"{path} is from a newer release (format {version}, and this one reads {VERSION}) "
            "and was left as it is; upgrade StepAhead"
        )


def _checksum(file: BinaryIO, end: int) -> bytes:
    file.seek(0)
    checksum = hashlib.sha256()
    for start in range(0, end, _BLOCK):
        checksum.update(file.read(min(_BLOCK, end - start)))
    return checksum.digest()


def _snapshots(path: Path, file: BinaryIO, end: int) -> Iterator[bytes]:
    while file.tell() < end:
        name, length = _PART.unpack(file.read(_PART.size))
        if file.tell() + length > end:
            raise damaged(path, "a part runs past its end")
        content = file.read(length)
        if name == _SNAPSHOT:
            yield content
