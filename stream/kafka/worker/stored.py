"""The records of a state topic: a stored format, so it changes only with its version.

Every value is a version byte, a CRC-32 of the key and the body (4 bytes), and the body. Numbers are
big-endian, and those in brackets count bytes.

    key            body
    progress       JSON: the `next` input offset, and the one that recovery must `reread` from
    config         JSON: the `settings` and `fields` under which that input was first read, and
                   `registry` if one was named
    series/NAME    the fields of `Saved`: `through` (8) and `seen_ms` (8). Then the number of
                   further parts (4), and the snapshot's first part
    part/N/NAME    the Nth further part of a snapshot that is too large for one record
    origin         JSON: the input `topic`'s id, the `base` of its offsets, and its `width`
    calendar       the holidays and events under which that input was first read, if any
    outline/HEX    the outline of this digest, which snapshots name in place of holding it. Each
                   transaction that saves such a snapshot writes it again
    habits/NAME    for a series with gaps or delays: its delay in µs (8). If it has had gaps, then
                   the time in µs that they are known up to (8), and its busy and its idle hours
                   for each hour of the week from Thursday in UTC (168 half floats each)
    incidents/NAME JSON: the opening records of its open incidents, if any, with times in µs
    schema/ID/N    JSON in zlib: what the registry's ID has meant from the offset N on: see `shelf`

The first four are as release 1.0 wrote them, and have version 1. The others came with version 2.
"""

import json
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

import msgspec

from stream.engine.incidents.record import Incident
from stream.engine.snapshot import Outlines, without_outline
from stream.kafka.errors import StateError
from stream.messages.registry.schema import Schema

VERSION = 2
PROGRESS, CONFIG, ORIGIN, CALENDAR = b"progress", b"config", b"origin", b"calendar"
_SERIES, _PART, _HABITS, _INCIDENTS = b"series/", b"part/", b"habits/", b"incidents/"
_SCHEMA, _OUTLINE = b"schema/", b"outline/"
_ENVELOPE = struct.Struct(">BI")
_HEAD = struct.Struct(">qqI")
_LONGEST_PREFIX = len(b"part/4294967295/")
_SMALLEST_PART = 64
_KEY_SHOWN = 80
_OUTLINE_OVERHEAD = _ENVELOPE.size + len(b"outline/0123456789abcdef")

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
        return sealed(PROGRESS, json.dumps(asdict(self)).encode())


@dataclass(frozen=True)
class Origin:
    """Which input the offsets belong to. The defaults are for state that does not say."""

    topic: str | None = None
    base: int = 0
    """The offsets that earlier topics of this name had. A series' `through` counts them too."""
    width: int = 0
    """The input's partitions when the group first read it. Any others were added later."""

    def record(self) -> Record:
        return sealed(ORIGIN, json.dumps(asdict(self)).encode())


class Shelved(NamedTuple):
    """What a registry's id means from the offset `since` on, counted as a series' `through` is."""

    id: str
    since: int
    schema: Schema

    def record(self) -> Record:
        key = b"%s%s/%d" % (_SCHEMA, self.id.encode(), self.since)
        return sealed(key, zlib.compress(msgspec.json.encode(self.schema)))


class Saved(msgspec.Struct, gc=False):
    """A series, with all its input before the offset `through`, which counts `Origin.base` too.

    A new series' snapshot is empty.
    """

    name: str
    through: int
    seen_ms: int
    snapshot: bytes

    def records(self, room: int) -> list[Record]:
        """The series' record and any further parts, each with at most `room` bytes."""
        name = self.name.encode()
        size = max(_SMALLEST_PART, room - _ENVELOPE.size - _HEAD.size - _LONGEST_PREFIX - len(name))
        rest = [self.snapshot[at : at + size] for at in range(size, len(self.snapshot), size)]
        head = _HEAD.pack(self.through, self.seen_ms, len(rest)) + self.snapshot[:size]
        return [sealed(_key(name, number), body) for number, body in enumerate([head, *rest])]


def shortened(snapshot: bytes, room: int) -> tuple[bytes, Outlines]:
    """A snapshot as it is stored, and the outline that has to be stored with it, if any."""
    return without_outline(snapshot, room - _OUTLINE_OVERHEAD) if snapshot else (snapshot, {})


def outline_records(outlines: Outlines) -> list[Record]:
    return [sealed(_OUTLINE + digest.hex().encode(), each) for digest, each in outlines.items()]


def deletions(name: str, numbers: range) -> list[Record]:
    """Delete these of a series' records. Number 0 is its first."""
    return [(_key(name.encode(), number), None) for number in numbers]


def habits_record(name: str, habits: bytes | None) -> Record:
    return sealed_or_deleted(_HABITS + name.encode(), habits)


def incidents_record(name: str, incidents: list[Incident]) -> Record:
    body = msgspec.json.encode(incidents, enc_hook=lambda number: number.item())
    return sealed_or_deleted(_INCIDENTS + name.encode(), body if incidents else None)


def series_of(key: bytes) -> str | None:
    if key.startswith((_SERIES, _HABITS, _INCIDENTS)):
        return key.partition(b"/")[2].decode(errors="replace")
    if key.startswith(_PART):
        return key.split(b"/", 2)[-1].decode(errors="replace")
    return None


class Contents:
    """What one partition of a state topic holds, given the last value of each key."""

    def __init__(self, latest: Mapping[bytes, bytes]) -> None:
        self._latest = latest
        self._others = [key for key in latest if not key.startswith(_SERIES)]

    def progress(self) -> Progress | None:
        """None only if the partition has never been worked on."""
        if not self._latest:
            return None
        fields = json.loads(self.body(PROGRESS))
        return Progress(fields["next"], fields["reread"])

    def origin(self) -> Origin:
        return Origin(**json.loads(self.body(ORIGIN))) if ORIGIN in self._latest else Origin()

    def config(self) -> bytes | None:
        return self.body(CONFIG) if CONFIG in self._latest else None

    def calendar(self) -> bytes:
        return self.body(CALENDAR) if CALENDAR in self._latest else b""

    def outlines(self) -> Outlines:
        return {bytes.fromhex(digest): body for digest, body in self._bodies(_OUTLINE)}

    def habits(self) -> dict[str, bytes]:
        return dict(self._bodies(_HABITS))

    def incidents(self) -> Iterator[Incident]:
        for key in self._others:
            if key.startswith(_INCIDENTS):
                yield from self._incidents(key)

    def schemas(self) -> Iterator[Shelved]:
        for name, body in self._bodies(_SCHEMA):
            schema_id, since = name.split("/")
            schema = msgspec.json.decode(zlib.decompress(body), type=Schema)
            yield Shelved(schema_id, int(since), schema)

    def outlives_reset(self, key: bytes) -> bool:
        """Open incidents are left for a worker to close, unless it could not read them."""
        try:
            return key.startswith(_INCIDENTS) and bool(self._incidents(key))
        except UnreadableError:
            return False

    def series(self) -> Iterator[tuple[Saved, int]]:
        """Each series, and how many records it takes."""
        for key in self._others:
            if not _is_known(key):
                self.body(key)  # It is from a newer release only if it is not damaged.
                raise _unreadable(key, "is of an unknown kind", newer=True)
        return (self._saved(key) for key in self._latest if key.startswith(_SERIES))

    def _bodies(self, prefix: bytes) -> Iterator[tuple[str, bytes]]:
        """What follows the prefix in each key that has it, and that key's body."""
        for key in self._others:
            if key.startswith(prefix):
                body = self.body(key)
                yield key.removeprefix(prefix).decode(), body

    def _incidents(self, key: bytes) -> list[Incident]:
        try:
            return msgspec.json.decode(self.body(key), type=list[Incident])
        except msgspec.DecodeError as error:
            raise _unreadable(key, "has an unknown kind of incident", newer=True) from error

    def _saved(self, key: bytes) -> tuple[Saved, int]:
        name, body = key.removeprefix(_SERIES), self.body(key)
        through, seen_ms, further = _HEAD.unpack_from(body)
        snapshot = body[_HEAD.size :]
        if further:
            snapshot += b"".join(self.body(_key(name, number + 1)) for number in range(further))
        return Saved(name.decode(), through, seen_ms, snapshot), 1 + further

    def body(self, key: bytes) -> bytes:
        """Raises `UnreadableError` unless the record is there, whole and of a known version."""
        value = self._latest.get(key)
        if value is None:
            raise _unreadable(key, "is missing")
        body = value[_ENVELOPE.size :]
        if value[1 : _ENVELOPE.size] != _checksum(key, body).to_bytes(4):
            raise _unreadable(key, "fails its checksum")
        if value[0] != (known := _version(key)):
            fault = f"has format {value[0]}, and this reads {known}"
            raise _unreadable(key, fault, newer=value[0] > known)
        return body


def _unreadable(key: bytes, fault: str, newer: bool = False) -> UnreadableError:
    return UnreadableError(f"the record {key[:_KEY_SHOWN]!r} {fault}", series_of(key), newer)


def _is_known(key: bytes) -> bool:
    is_shared = key in (PROGRESS, CONFIG, ORIGIN, CALENDAR) or key.startswith((_SCHEMA, _OUTLINE))
    return is_shared or series_of(key) is not None


def _key(name: bytes, number: int) -> bytes:
    return b"%s%d/%s" % (_PART, number, name) if number else _SERIES + name


def sealed(key: bytes, body: bytes) -> Record:
    return key, _ENVELOPE.pack(_version(key), _checksum(key, body)) + body


def sealed_or_deleted(key: bytes, body: bytes | None) -> Record:
    return sealed(key, body) if body else (key, None)


def _version(key: bytes) -> int:
    return 1 if key.startswith((_SERIES, _PART)) or key in (PROGRESS, CONFIG) else VERSION


def _checksum(key: bytes, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(key))
