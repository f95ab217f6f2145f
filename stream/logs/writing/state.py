"""The state file of `replay --state`: the engine's snapshots, one for each series.

    header    the 16 bytes "stepahead state\\n", then the version as a little-endian uint32
    parts     each a 4-byte name, a little-endian uint32 length, and that many bytes
    checksum  the SHA-256 of all that precedes it

A snapshot is a part named `snap`. The first part may be named `memo`: a `Memo` as JSON. Parts of
other names are passed over, so a later release can add one without raising the version.
"""

import hashlib
import os
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from stream.logs.writing.atomic import replacing

VERSION = 1
MEMO_VERSION = 1

_MAGIC = b"stepahead state\n"
_HEADER = struct.Struct("<16sI")
_PART = struct.Struct("<4sI")
_SNAPSHOT, _MEMO = b"snap", b"memo"
_CHECKSUM_SIZE = hashlib.sha256().digest_size
_BLOCK = 1 << 20


class StateError(Exception):
    """A state file that cannot be used. The message gives the cause and the remedy."""


class Memo(msgspec.Struct):
    """How the state was made, so that the next run need not be told again.

    `flags` and `config` hold the settings that came from the command line and from the config file.
    `reading` is what the reader settled, and `logs` has the fingerprints of the latest logs.
    `plans` is the fingerprint of the last log's plans, and `sparse` names the series that a
    forecast has found to leave their zeros out.
    """

    version: int = MEMO_VERSION
    flags: dict[str, Any] = {}
    config: dict[str, Any] = {}
    reading: dict[str, Any] | None = None
    logs: list[str] = []
    plans: str = ""
    sparse: list[str] = []


def save(path: Path, snapshots: Iterable[bytes], memo: Memo | None = None) -> None:
    with saving(path, snapshots, memo):
        pass


@contextmanager
def saving(path: Path, snapshots: Iterable[bytes], memo: Memo | None) -> Iterator[None]:
    """Take the snapshots now, and put them in place if the block ends without an error."""
    checksum = hashlib.sha256()
    with replacing(path) as file:
        for piece in _pieces(snapshots, memo):
            checksum.update(piece)
            file.write(piece)
        file.write(checksum.digest())
        yield


def load(path: Path) -> Iterator[bytes]:
    """Each snapshot in turn. The whole file is checked before the first is given."""
    return (content for name, content in _parts(path) if name == _SNAPSHOT)


def memo_of(path: Path) -> Memo | None:
    """None for a file from release 1.0, which wrote no memo."""
    name, content = next(_parts(path), (None, b""))
    if name != _MEMO:
        return None
    try:
        memo = msgspec.json.decode(content, type=Memo)
    except msgspec.DecodeError as error:
        raise damaged(path, f"its memo cannot be read: {error}") from None
    if memo.version > MEMO_VERSION:
        raise _newer(path, f"memo {memo.version}, and this one reads {MEMO_VERSION}")
    return memo


def damaged(path: Path, cause: str) -> StateError:
    return StateError(
        f"{path} is damaged ({cause}) and was left as it is; "
        "restore a copy, or move it away to start afresh"
    )


def _newer(path: Path, versions: str) -> StateError:
    return StateError(
        f"{path} is from a newer release ({versions}) and was left as it is; upgrade StepAhead"
    )


def _parts(path: Path) -> Iterator[tuple[bytes, bytes]]:
    try:
        with path.open("rb") as file:
            _check_header(path, file.read(_HEADER.size))
            end = os.fstat(file.fileno()).st_size - _CHECKSUM_SIZE
            if end < _HEADER.size or _checksum(file, end) != file.read():
                raise damaged(path, "its checksum does not match")
            file.seek(_HEADER.size)
            while file.tell() < end:
                name, length = _PART.unpack(file.read(_PART.size))
                if file.tell() + length > end:
                    raise damaged(path, "a part runs past its end")
                yield name, file.read(length)
    except OSError as error:
        raise StateError(f"cannot read the state file {path}: {error.strerror}") from error


def _pieces(snapshots: Iterable[bytes], memo: Memo | None) -> Iterator[bytes]:
    yield _HEADER.pack(_MAGIC, VERSION)
    if memo:
        text = msgspec.json.encode(memo)
        yield _PART.pack(_MEMO, len(text)) + text
    for snapshot in snapshots:
        yield _PART.pack(_SNAPSHOT, len(snapshot)) + snapshot


def _check_header(path: Path, header: bytes) -> None:
    if not _MAGIC.startswith(header[: len(_MAGIC)]):
        raise StateError(f"{path} is not a StepAhead state file, or is damaged; name another file")
    if len(header) < _HEADER.size:
        raise damaged(path, "it is cut short" if header else "it is empty")
    _, version = _HEADER.unpack(header)
    if version > VERSION:
        raise _newer(path, f"format {version}, and this one reads {VERSION}")


def _checksum(file: BinaryIO, end: int) -> bytes:
    file.seek(0)
    checksum = hashlib.sha256()
    for start in range(0, end, _BLOCK):
        checksum.update(file.read(min(_BLOCK, end - start)))
    return checksum.digest()
