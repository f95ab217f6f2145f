"""The records of a state topic: a stored format, so it changes only with its version.

Every value is a version byte, a CRC-32 of the key and the body, and the body.

    key            body
    progress       JSON: the `next` input offset, and the one that recovery must `reread` from
    config         JSON: the `settings` and `fields` under which that input was first read
    series/NAME    `through`, `seen_ms`, the number of further parts, and the snapshot's first part
    part/N/NAME    the Nth further part of a snapshot that is too large for one record
    origin         JSON: the input `topic`'s id, the `base` of its offsets, and its `width`

The first four are as release 1.0 wrote them, and have version 1. The others came with version 2.
"""

import json
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple, Self

from stream.engine.settings import Settings
from stream.kafka.errors import StateError
from stream.messages.fields import Fields

VERSION = 2
PROGRESS, CONFIG, ORIGIN = b"progress", b"config", b"origin"
_SERIES, _PART = b"series/", b"part/"
_ENVELOPE = struct.Struct(">BI")
_HEAD = struct.Struct(">qqI")
_LONGEST_PREFIX = len(b"part/4294967295/")

Record = tuple[bytes, bytes | None]
"""A key and its value. None deletes the key."""


class UnreadableError(StateError):
    """A record is damaged, or `newer` than this release. `series` is None if it is no series'."""

    def __init__(self, cause: str, series: str | None = None, newer: bool = False) -> None:
        super().__init__(cause)
        self.series = series
        self.newer = newer


@dataclass(frozen=True)
class Progress:
    """Input before `next` has its results. Input before `reread` is also in the snapshots."""

    next: int
    reread: int

    def record(self) -> Record:
        return _sealed(PROGRESS, json.dumps(asdict(self)).encode())


@dataclass(frozen=True)
class Origin:
    """Which input the offsets belong to. The defaults are for state that does not say."""

    topic: str | None = None
    base: int = 0
    """The offsets that earlier topics of this name had. A series' `through` counts them too."""
    width: int = 0
    """The input's partitions when the group first read it. Any others were added later."""

    def record(self) -> Record:
        return _sealed(ORIGIN, json.dumps(asdict(self)).encode())


@dataclass(frozen=True)
class Recipe:
    """All that decides which results an input leads to."""

    settings: Settings
    fields: Fields

    def text(self) -> bytes:
        parts = {"settings": self.settings, "fields": self.fields}
        return json.dumps({k: part.model_dump(mode="json") for k, part in parts.items()}).encode()

    def record(self) -> Record:
        return _sealed(CONFIG, self.text())

    @classmethod
    def parse(cls, text: bytes) -> Self:
        parts = json.loads(text)
        return cls(Settings(**parts["settings"]), Fields(**parts["fields"]))


class Saved(NamedTuple):
    """A series, with all its input before the offset `through`. A new one's snapshot is empty."""

    name: str
    through: int
    seen_ms: int
    snapshot: bytes

    def records(self, room: int) -> list[Record]:
        """The series' record and any further parts, each with at most `room` bytes."""
        name = self.name.encode()
        size = max(64, room - _ENVELOPE.size - _HEAD.size - _LONGEST_PREFIX - len(name))
        rest = [self.snapshot[at : at + size] for at in range(size, len(self.snapshot), size)]
        head = _HEAD.pack(self.through, self.seen_ms, len(rest)) + self.snapshot[:size]
        return [_sealed(_key(name, number), body) for number, body in enumerate([head, *rest])]


def deletions(name: str, numbers: range) -> list[Record]:
    """Delete these of a series' records. Number 0 is its first."""
    return [(_key(name.encode(), number), None) for number in numbers]


def series_of(key: bytes) -> str | None:
    if key.startswith(_SERIES):
        return key.removeprefix(_SERIES).decode(errors="replace")
    if key.startswith(_PART):
        return key.split(b"/", 2)[-1].decode(errors="replace")
    return None


class Contents:
    """What one partition of a state topic holds, given the last value of each key."""

    def __init__(self, latest: Mapping[bytes, bytes]) -> None:
        self._latest = latest

    def progress(self) -> Progress | None:
        """None only if the partition has never been worked on."""
        if not self._latest:
            return None
        fields = json.loads(self._body(PROGRESS))
        return Progress(fields["next"], fields["reread"])

    def origin(self) -> Origin:
        return Origin(**json.loads(self._body(ORIGIN))) if ORIGIN in self._latest else Origin()

    def config(self) -> bytes | None:
        return self._body(CONFIG) if CONFIG in self._latest else None

    def series(self) -> Iterator[tuple[Saved, int]]:
        """Each series, and how many records it takes."""
        for key in self._latest:
            if key.startswith(_SERIES):
                yield self._saved(key)
            elif key not in (PROGRESS, CONFIG, ORIGIN) and not key.startswith(_PART):
                self._body(key)
                raise UnreadableError(f"the record {key[:80]!r} is of an unknown kind", newer=True)

    def _saved(self, key: bytes) -> tuple[Saved, int]:
        name, body = key.removeprefix(_SERIES), self._body(key)
        through, seen_ms, further = _HEAD.unpack_from(body)
        rest = (self._body(_key(name, number + 1)) for number in range(further))
        snapshot = b"".join([body[_HEAD.size :], *rest])
        return Saved(name.decode(), through, seen_ms, snapshot), 1 + further

    def _body(self, key: bytes) -> bytes:
        value = self._latest.get(key)
        if value is None:
            raise UnreadableError(f"the record {key[:80]!r} is missing", series_of(key))
        body = value[_ENVELOPE.size :]
        if value[1 : _ENVELOPE.size] != _checksum(key, body).to_bytes(4):
            raise UnreadableError(f"the record {key[:80]!r} fails its checksum", series_of(key))
        if value[0] != (known := _version(key)):
            cause = f"the record {key[:80]!r} has format {value[0]}, and this reads {known}"
            raise UnreadableError(cause, series_of(key), newer=value[0] > known)
        return body


def _key(name: bytes, number: int) -> bytes:
    return b"%s%d/%s" % (_PART, number, name) if number else _SERIES + name


def _sealed(key: bytes, body: bytes) -> Record:
    return key, _ENVELOPE.pack(_version(key), _checksum(key, body)) + body


def _version(key: bytes) -> int:
    return 1 if key in (PROGRESS, CONFIG) or key.startswith((_SERIES, _PART)) else VERSION


def _checksum(key: bytes, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(key))
