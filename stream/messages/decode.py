"""A batch of records to columns of observations.

`RecordReader` defines what each record means. Those that hold one plain reading, or points of
numbers, are decoded here by column instead, to the same bits. So nothing depends on where a batch
is cut, which recovery relies on when it reads the input again.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import LATEST, NO_TIME, Observations
from stream.engine.settings import Settings
from stream.messages import features, instants, limits, points
from stream.messages.fields import Fields, check_name
from stream.messages.keys import key_text
from stream.messages.plain import SMALL, Plain, PlainReader
from stream.messages.readings import ABSENT, find
from stream.messages.record import Explained, Reading, Record, RecordReader
from stream.messages.registry import framing
from stream.messages.registry.framing import Headers
from stream.messages.registry.schema import Lookup
from stream.messages.registry.unframer import Unframer
from stream.messages.rejection import Rejection, UnusableError

Payloads = Sequence[bytes | None]

_WORTH_AN_ARRAY = 32
"""From this many distinct times on, they are read together."""
_UNUSABLE = -1
_NAMES_A_ROW, _SPARE_NAMES = 4, 1024
"""How large the table of names may be, for a batch of some size, before it is begun afresh."""
_NO_FEATURES: dict[str, Any] = {}


class _Given(NamedTuple):
    """What a short cut has found, still unchecked, and the row of each reading's record."""

    names: list[str]
    times: list[Any]
    values: list[Any]
    rows: NDArray[np.int64]
    plain: list[Plain]


class Decoder:
    """Decodes batches. Use one from one thread at a time.

    With `schemas` it reads a registry's framing. If a look-up fails, nothing has been used up, so
    the batch can be decoded again.
    """

    def __init__(self, fields: Fields, settings: Settings, schemas: Lookup | None = None) -> None:
        self._unframer = None if schemas is None else Unframer(schemas)
        self._reader = RecordReader(fields, settings, self._unframer)
        self._names = _NameTable()
        self._plain = PlainReader(fields, settings.features)
        self._points = None if settings.features else points.PointReader(fields)
        self._all_in_utc = all(plan.timezone == "UTC" for plan in settings.plans)
        read_time = partial(instants.try_read, format=self._reader.time_format)
        self._read_time = lru_cache(maxsize=256)(read_time)

    def decode(
        self,
        payloads: Payloads,
        keys: Payloads,
        timestamps_ms: Sequence[int | None],
        offsets: Sequence[int],
        headers: Callable[[], Sequence[Headers]] = tuple,
    ) -> tuple[Observations, list[Rejection]]:
        """Observations and rejections in the records' order, each with its offset as `origin`.

        A record yields at least one of either, and may yield several of both. The `headers` are
        only asked for where they matter.
        """
        if self._unframer:
            self._unframer.forget()
            if any(given := headers()):
                payloads = framing.prefixed(payloads, given, framing.VALUE_HEADER)
                keys = framing.prefixed(keys, given, framing.KEY_HEADER)
        batch, rejections = self._decode(payloads, keys, timestamps_ms, offsets)
        if rejections and not self._unframer and any(given := headers()):
            by_offset = dict(zip(offsets, given, strict=True))
            rejections = [framing.blamed(each, by_offset[each.origin]) for each in rejections]
        return batch, rejections

    def _decode(
        self,
        payloads: Payloads,
        keys: Payloads,
        timestamps_ms: Sequence[int | None],
        offsets: Sequence[int],
    ) -> tuple[Observations, list[Rejection]]:
        texts = self._unframer.small_ones(payloads, SMALL) if self._unframer else payloads
        names, times, numbers, rows, plain = self._short_cut(texts, keys)
        series = self._names.indices(names)
        time = self._times(times, map(timestamps_ms.__getitem__, rows))
        value, origin = self._values(numbers), np.array(offsets, np.int64)[rows]
        batch = Observations(self._names.names, series, time, value, origin)
        # A record is done if a short cut has read it, and found every reading in it usable.
        done = np.zeros(len(payloads), np.bool_)
        done[rows] = True
        done[rows[(series == _UNUSABLE) | (time == NO_TIME) | np.isinf(value)]] = False
        if done.all():
            return self._explained(batch, plain, []), []
        others = {
            row: Record(payloads[row], keys[row], timestamps_ms[row], int(offsets[row]), texts[row])
            for row in np.flatnonzero(~done).tolist()
        }
        return self._merged(batch[done[rows]], rows[done[rows]], plain, others)

    def _short_cut(self, texts: Payloads, keys: Payloads) -> _Given:
        if self._points and points.suits(texts):
            found = self._points.read(texts)
            rows = np.repeat(np.arange(len(texts)), found.counts)
            return _Given(found.names, found.times, found.values, rows, [])
        plain = self._plain.read(texts)
        names = list(map(attrgetter("series"), plain))
        if not (all(names) or self._reader.fields.series):
            # What a framed key says rests on this batch's look-ups, so it is not kept for longer.
            framed_name = partial(_name_or_empty, self._reader.key_text)
            name_of = cache(framed_name) if self._unframer else _key_name
            names = [name or name_of(key) for name, key in zip(names, keys, strict=True)]
        times, numbers = (list(map(attrgetter(part), plain)) for part in ("time", "value"))
        return _Given(names, times, numbers, np.arange(len(texts)), plain)

    def _merged(
        self,
        batch: Observations,
        rows: NDArray[np.int64],
        plain: list[Plain],
        others: dict[int, Record],
    ) -> tuple[Observations, list[Rejection]]:
        """Read the other records one by one, and put their readings in their places."""
        found: list[tuple[str, int, float, int, int]] = []
        explained: list[Explained] = []
        rejections: list[Rejection] = []
        for row, record in others.items():
            for each in self._reader.read(record):
                if isinstance(each, Reading):
                    found.append((*each, record.origin, row))
                elif isinstance(each, Explained):
                    found.append((*each.reading, record.origin, row))
                    explained.append(each)
                else:
                    rejections.append(each)
        kept = map(plain.__getitem__, rows)
        if not found:
            return self._explained(batch, kept, []), rejections
        names, time, value, origin, places = zip(*found, strict=True)
        series = self._names.indices([*(batch.names[i] for i in batch.series.tolist()), *names])
        order = np.argsort(np.concatenate([rows, places]), kind="stable")
        merged = Observations(
            self._names.names,
            series,
            np.concatenate([batch.time, time]),
            np.concatenate([batch.value, value]),
            np.concatenate([batch.origin, origin]),
        )
        return self._explained(merged, kept, explained)[order], rejections

    def _explained(
        self, batch: Observations, plain: Iterable[Plain], others: list[Explained]
    ) -> Observations:
        """Add the features of a batch whose rows are the plain readings and then the others."""
        if not self._reader.features:
            return batch
        objects, columns = [each.features or _NO_FEATURES for each in plain], {}
        for place, name in enumerate(self._reader.features):
            given = [each[name] if name in each else find(each, name) for each in objects]
            given += [each.features[place] for each in others]
            given = [None if each is ABSENT else each for each in given]
            columns[name] = features.column(given, self._reader.number_format)
        planned = np.zeros(len(batch), np.bool_)
        planned[len(objects) :] = [each.planned for each in others]
        return replace(batch, features=columns, planned=planned if planned.any() else None)

    def _values(self, given: list[float | None]) -> NDArray[np.float64]:
        value = np.array(given, np.float64) + 0.0  # Adding zero turns -0 into 0.
        for number in self._reader.number_format.missing_numbers:
            value[(value == number) & np.isfinite(value)] = math.nan
        return value

    def _times(self, given: list[Any], stamps: Iterable[int | None]) -> NDArray[np.int64]:
        """A record without a time has its timestamp. One with `NO_TIME` must be read alone."""
        distinct = dict.fromkeys(given)
        has_gaps = None in distinct
        distinct.pop(None, None)
        known = dict(zip(distinct, self._distinct_times(list(distinct)), strict=True))
        if has_gaps:
            own = (_stamp(s) if t is None else known[t] for t, s in zip(given, stamps, strict=True))
            return np.fromiter(own, np.int64, len(given))
        return np.fromiter(map(known.__getitem__, given), np.int64, len(given))

    def _distinct_times(self, given: list[Any]) -> list[int]:
        times = self._read_alike(given) if len(given) >= _WORTH_AN_ARRAY else None
        if times is None:
            each = (self._read_time(time if _is_short(time) else None) for time in given)
            return [NO_TIME if local and not self._all_in_utc else time for time, local in each]
        usable = ~times.local | self._all_in_utc
        micros: list[int] = np.where(usable, times.micros, NO_TIME).tolist()
        return micros

    def _read_alike(self, given: list[Any]) -> instants.Times | None:
        """Read times as arrays, if they are all integers or all ASCII text."""
        format, kinds = self._reader.time_format, set(map(type, given))
        if kinds == {int} and max(map(abs, given)) < 2**63:
            return instants.read_numbers(np.array(given, np.int64), format)
        if kinds != {str} or not all(map(str.isascii, given)):
            return None
        times = instants.Times.unread(len(given))
        widths = np.fromiter(map(len, given), np.int64, len(given))
        for width in np.unique(widths):
            rows = np.flatnonzero(widths == width).tolist()
            block = "".join([given[row] for row in rows]).encode()
            times.put(rows, instants.read_block(block, len(rows), format))
        return times


class _NameTable:
    """Numbers series. `names` stays the same object until one is added, which suits the engine."""

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self._index: dict[str, int] = {}

    def indices(self, names: Sequence[str]) -> NDArray[np.int32]:
        """Each name's number, or `_UNUSABLE`. Numbers from earlier calls may have lapsed."""
        try:
            return np.fromiter(map(self._index.__getitem__, names), np.int32, len(names))
        except KeyError:
            pass
        # Growing copies the table, so one far larger than the batch is begun afresh.
        if len(self.names) > _NAMES_A_ROW * len(names) + _SPARE_NAMES:
            self.names, self._index = (), {}
        new = [name for name in dict.fromkeys(names) if name not in self._index and _is_name(name)]
        self._index.update({name: len(self.names) + count for count, name in enumerate(new)})
        self.names += tuple(new)
        return np.array([self._index.get(name, _UNUSABLE) for name in names], np.int32)


def _key_name(key: bytes | None) -> str:
    """The name that a key gives, or an empty one. A long key is left out of the cache."""
    if key and len(key) > limits.NAME_LENGTH:
        return ""
    return _short_key_name(key)


def _name_or_empty(read: Callable[[bytes | None], str], key: bytes | None) -> str:
    try:
        return read(key)
    except UnusableError:
        return ""


_short_key_name = lru_cache(maxsize=16_384)(partial(_name_or_empty, key_text))


def _stamp(milliseconds: int | None) -> int:
    if milliseconds is None or not 0 <= milliseconds <= LATEST // 1000:
        return NO_TIME
    return milliseconds * 1000


def _is_short(time: str | int) -> bool:
    return isinstance(time, int) or len(time) <= limits.TIME_LENGTH


def _is_name(name: str) -> bool:
    try:
        check_name(name)
    except UnusableError:
        return False
    return True
