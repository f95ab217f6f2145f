"""A partition's engine, and the bookkeeping that lets it be rebuilt exactly. No I/O.

Two invariants hold for the state topic after every commit:

1. A series has a record there if and only if it is in the ledger. So a re-read skips whatever was
   turned away by the series limit, expired or reset, without knowing why.
2. A series' record includes all its input before `through`, and none of its input from `through`
   on lies before `Progress.reread`.
"""

import math
import time
from collections import OrderedDict
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import Notice, Observations, Outcome
from stream.engine.snapshot import NewerSnapshotError, Outlines, SnapshotError
from stream.kafka.errors import SetupError
from stream.kafka.options import WorkerOptions
from stream.kafka.worker import stored
from stream.kafka.worker.census import Census
from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.stored import Contents, Origin, Progress, Record, Saved, UnreadableError

LONGEST_REREAD = 8.0
"""A series is saved early once the worker has spent this many CPU seconds since it changed."""
SAVED_BYTES = 4 * 2**20
EXPIRED_SERIES = 2000
"""How much is saved, and how much expires, in one transaction."""


class _Change(NamedTuple):
    """When a series first changed after its last snapshot."""

    offset: int
    clock: float
    busy: float


class Admission(NamedTuple):
    admitted: Sequence[str]
    turned_away: set[str]
    notices: list[Notice]


class Ledger:
    """The series of one partition. Changes to the state topic gather until `take_records`."""

    def __init__(self, recipe: Recipe, options: WorkerOptions, census: Census, room: int) -> None:
        self.engine = recipe.engine()
        self.position = 0
        self.origin = Origin()
        self.room = room
        """The most bytes that a record of the state topic may have."""
        self.complete_ms = math.inf
        """No series is idle for any time after this, since its readings may be on their way."""
        self._recipe = recipe
        self._census = census
        self._interval = options.snapshot_interval.typical / 1e6
        self._lifetime_ms = options.expire_after and options.expire_after.typical // 1000
        self._seen_ms: OrderedDict[str, int] = OrderedDict()  # Longest idle first.
        self._unsaved: OrderedDict[str, _Change] = OrderedDict()  # Oldest change first.
        self._through: dict[str, int] = {}  # Only where that is past the start of the re-read.
        self._lengths: dict[str, int] = {}  # Only where a snapshot takes several records.
        self._records: list[Record] = []
        self._outlines: dict[bytes, bytes] = {}  # Those that `_records` name.

    @property
    def series(self) -> Mapping[str, int]:
        """When each was last seen, in milliseconds. This stays up to date."""
        return self._seen_ms

    @property
    def progress(self) -> Progress:
        oldest = next(iter(self._unsaved.values()), None)
        return Progress(self.position, oldest.offset if oldest else self.position)

    @property
    def is_saved(self) -> bool:
        return not self._unsaved

    def take_records(self) -> list[Record]:
        records = stored.outline_records(self._outlines) + self._records
        self._records, self._outlines = [], {}
        return records

    def load(self, contents: Contents, progress: Progress, origin: Origin) -> list[Notice]:
        seen_ms: dict[str, int] = {}
        outlines = contents.outlines()

        def snapshots() -> Iterator[bytes]:
            for saved, length in contents.series():
                seen_ms[saved.name] = saved.seen_ms
                if (through := saved.through - origin.base) > progress.reread:
                    self._through[saved.name] = through
                if length > 1:
                    self._lengths[saved.name] = length
                yield saved.snapshot

        try:
            notices = self.engine.restore_all(filter(None, snapshots()), outlines)
        except SnapshotError:
            for saved, _ in contents.series():  # One at a time, to name the series.
                self._restore(saved.name, saved.snapshot, outlines)
            raise
        self._seen_ms.update(sorted(seen_ms.items(), key=itemgetter(1)))
        self.origin, self.position = origin, progress.next
        return notices

    def relearn(self, batch: Observations, offsets: NDArray[np.int64], start: int) -> Outcome:
        """Learn again what the snapshots lack. Its results were committed long ago."""
        codes, inverse = np.unique(batch.series, return_inverse=True)
        names = [batch.names[code] for code in codes.tolist()]
        through = [self._through.get(n, 0) if n in self._seen_ms else self.position for n in names]
        lacking = batch[offsets >= np.array(through, np.int64)[inverse]]
        # Due at once, or a worker that keeps crashing would have more to re-read each time.
        self._touch(_names_in(lacking), _Change(start, -math.inf, 0))
        return self.engine.process(lacking)

    def admit(self, batch: Observations, warm: Mapping[str, bytes]) -> Admission:
        """Enter the new series that there is room for, each with its snapshot in `warm` if any."""
        names = _names_in(batch)
        new = [name for name in names if name not in self._seen_ms]
        admitted = self._census.admit(new, self._seen_ms) if new else []
        notices = []
        for name in admitted:
            try:
                notices += self._restore(name, warm.get(name, b""))
            except UnreadableError as error:
                raise SetupError(f"Cannot start {name!r} from --state: {error}") from error
            self._write(name, _now_ms(), warm.get(name, b""))
        change = _Change(self.position, time.monotonic(), self._census.busy)
        self._touch([name for name in names if name in self._seen_ms], change)
        return Admission(admitted, set(new[len(admitted) :]), notices)

    def has_due(self) -> bool:
        oldest = next(iter(self._unsaved.values()), None)
        return oldest is not None and (
            time.monotonic() - oldest.clock >= self._interval
            or self._census.busy - oldest.busy >= LONGEST_REREAD
        )

    def save(self, seconds: float, everything: bool = False, most: int = SAVED_BYTES) -> list[str]:
        """Snapshot the series that are due, oldest first, for about so many CPU seconds."""
        stop, size, most = time.thread_time() + seconds, 0, min(most, SAVED_BYTES)
        saved = []
        while self._unsaved and (everything or self.has_due()) and size < most:
            name, _ = self._unsaved.popitem(last=False)
            snapshot = self.engine.snapshot(name) if name in self.engine else b""
            size += self._write(name, self._seen_ms[name], snapshot)
            saved.append(name)
            if time.thread_time() > stop:
                break
        return saved

    def unsave(self) -> None:
        """Take it that the state topic has lost everything."""
        change = _Change(self.position, -math.inf, 0)
        for name in self._seen_ms:
            self._unsaved.setdefault(name, change)

    def has_idle(self) -> bool:
        oldest = next(iter(self._seen_ms.values()), None)
        now_ms = min(_now_ms(), self.complete_ms)
        return bool(self._lifetime_ms and oldest and now_ms - oldest >= self._lifetime_ms)

    def expire(self) -> tuple[list[str], Outcome | None]:
        """Forget idle series. What they held back is learned first, as at a file's end."""
        names: list[str] = []
        holding, may_hold = [], self.engine.held > 0
        while self.has_idle() and len(names) < EXPIRED_SERIES:
            name, _ = self._seen_ms.popitem(last=False)
            names.append(name)
            self._unsaved.pop(name, None)
            self._records += stored.deletions(name, range(self._lengths.pop(name, 1)))
            if name in self.engine:
                holding += [self.engine.snapshot(name)] if may_hold else []
                self.engine.forget(name)
        if not holding:
            return names, None
        leaving = self._recipe.engine()
        for snapshot in holding:
            leaving.restore(snapshot)
        return names, leaving.flush()

    def _restore(
        self, name: str, snapshot: bytes, outlines: Outlines | None = None
    ) -> list[Notice]:
        try:
            return self.engine.restore_all([snapshot], outlines) if snapshot else []
        except SnapshotError as error:
            raise UnreadableError(
                str(error), name, isinstance(error, NewerSnapshotError)
            ) from error

    def _touch(self, names: Sequence[str], change: _Change) -> None:
        now_ms = _now_ms()
        for name in names:
            self._seen_ms[name] = now_ms
            self._seen_ms.move_to_end(name)
            self._unsaved.setdefault(name, change)

    def _write(self, name: str, seen_ms: int, snapshot: bytes) -> int:
        """Return about how many bytes that takes."""
        snapshot, outlines = stored.shortened(snapshot, self.room)
        self._outlines.update(outlines)
        through = self.origin.base + self.position
        records = Saved(name, through, seen_ms, snapshot).records(self.room)
        before = self._lengths.pop(name, 1)
        if len(records) > 1:
            self._lengths[name] = len(records)
        self._records += records + stored.deletions(name, range(len(records), before))
        return len(name) + len(snapshot)


def _names_in(batch: Observations) -> list[str]:
    """In the order of their first readings."""
    return [batch.names[code] for code in dict.fromkeys(batch.series.tolist())]


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
