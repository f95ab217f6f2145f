"""Parsed readings, kept aside until the whole log is known to be readable and its order is known.

Text is parsed once. What it gives is small and quick to read back, and moves to disk as it grows.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME, Observations
from stream.logs.limits import MIB
from stream.logs.readings import features, plans
from stream.messages.rejection import Rejection

BATCH = 131_072
"""The engine takes a series' readings of one batch together, so it is quicker on large ones."""
_IN_MEMORY = 8 * MIB
_TYPES = np.int32, np.int64, np.float64, np.int64
"""A reading's series, time, value and origin, which are stored one column after another."""
_READING_BYTES = sum(np.dtype(kind).itemsize for kind in _TYPES)


@dataclass(frozen=True)
class _Extent:
    """Where a batch lies. Its `size` counts readings, or else the bytes of its rejections."""

    file: int
    offset: int
    size: int
    feature_bytes: int = 0


class Spool:
    def __init__(self, cleanup: ExitStack) -> None:
        self._store = cleanup.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
        self._readings: list[_Extent] = []
        self._rejections: list[_Extent] = []
        self._earliest: dict[int, int] = {}
        self._has_empties = self.has_values = False

    def __len__(self) -> int:
        return sum(extent.size for extent in self._readings)

    def add(self, file: int, readings: Observations, rejections: list[Rejection]) -> None:
        if len(readings):
            start, packed = self._end(), _packed_features(readings)
            self._readings.append(_Extent(file, start, len(readings), len(packed)))
            columns = readings.series, readings.time, readings.value, readings.origin
            for column, kind in zip(columns, _TYPES, strict=True):
                self._store.write(np.ascontiguousarray(column, kind).data)
            self._store.write(packed)
            self._earliest.setdefault(file, int(readings.time.min()))
            self.has_values = self.has_values or not np.isnan(readings.value).all()
            self._has_empties |= bool(np.isnan(readings.value.min()))
        if rejections:
            packed = msgspec.msgpack.encode(rejections)
            self._rejections.append(_Extent(file, self._end(), len(packed)))
            self._store.write(packed)

    def rejections(self) -> Iterator[list[Rejection]]:
        for extent in self._rejections:
            self._store.seek(extent.offset)
            yield msgspec.msgpack.decode(self._store.read(extent.size), type=list[Rejection])

    def in_order(self, series_count: int, *, across_series: bool) -> bool:
        """Whether time never falls back in any series, taking the files by their first times."""
        last = np.full(series_count, NO_TIME)
        latest = NO_TIME
        for extent in self._by_file_start():
            series, time = self._columns(extent, 2)
            if time[0] < latest or (time[1:] < time[:-1]).any():
                if across_series:
                    return False
                order = np.argsort(series, kind="stable")
                series, time = series[order], time[order]
                falls = (time[1:] < time[:-1]) & (series[1:] == series[:-1])
                if falls.any() or (time < last[series]).any():
                    return False
            np.maximum.at(last, series, time)
            latest = max(latest, time.max())
        return True

    def as_stored(self, names: Sequence[str], *, with_plans: bool) -> Iterator[Observations]:
        """Every reading, with the files in the order of their first times."""
        extents, planned = self._by_file_start(), {}
        # Whether a row is a plan depends on those after it, so plans are found from the end.
        beyond = np.full(len(names), NO_TIME)
        for extent in reversed(extents) if with_plans and self._has_empties else ():
            series, time, value, origin = self._columns(extent)
            found = plans.among(Observations(names, series, time, value, origin), beyond)
            if found.any():
                planned[extent] = np.packbits(found)
        for extent in extents:
            series, time, value, origin = self._columns(extent)
            readings = Observations(names, series, time, value, origin, self._features(extent))
            if extent in planned:
                found = np.unpackbits(planned[extent], count=extent.size).view(np.bool_)
                readings = plans.marked(readings, found)
            parts = -(-extent.size // BATCH)
            for part in range(parts):
                yield readings[extent.size * part // parts : extent.size * (part + 1) // parts]

    def by_time(self, names: Sequence[str], *, with_plans: bool) -> Iterator[Observations]:
        """Every reading, sorted in memory. Those of one time keep the order they were read in."""
        whole: list[NDArray[Any]] = [np.empty(len(self), kind) for kind in _TYPES]
        start = 0
        for extent in self._readings:
            for column, part in zip(whole, self._columns(extent), strict=True):
                column[start : start + extent.size] = part
            start += extent.size
        series, time, value, origin = whole
        given = features.joined([self._features(extent) for extent in self._readings])
        readings = Observations(names, series, time, value, origin, given)
        order = np.argsort(readings.time, kind="stable")
        batches = [order[start : start + BATCH] for start in range(0, len(order), BATCH)]
        if with_plans and self._has_empties:
            planned, beyond = np.zeros(len(order), np.bool_), np.full(len(names), NO_TIME)
            for rows in reversed(batches):
                planned[rows] = plans.among(readings[rows], beyond)
            readings = plans.marked(readings, planned)
        yield from (readings[rows] for rows in batches)

    def last_before_plans(self, series_count: int) -> NDArray[np.int64]:
        """The time of each series' last value if empty rows follow it, and else `NO_TIME`."""
        valued, last = np.full((2, series_count), NO_TIME)
        for extent in self._readings if self._has_empties else ():
            series, time, value = self._columns(extent, 3)
            np.maximum.at(last, series, time)
            np.maximum.at(valued, series, np.where(np.isnan(value), NO_TIME, time))
        return np.where(valued < last, valued, NO_TIME)

    def _end(self) -> int:
        return self._store.seek(0, os.SEEK_END)

    def _features(self, extent: _Extent) -> features.Columns:
        if not extent.feature_bytes:
            return {}
        self._store.seek(extent.offset + extent.size * _READING_BYTES)
        stored = msgspec.msgpack.decode(self._store.read(extent.feature_bytes))
        return {
            name: np.frombuffer(each).copy() if isinstance(each, bytes) else np.array(each, object)
            for name, each in stored.items()
        }

    def _by_file_start(self) -> list[_Extent]:
        return sorted(self._readings, key=lambda extent: self._earliest[extent.file])

    def _columns(self, extent: _Extent, count: int = len(_TYPES)) -> list[NDArray[Any]]:
        columns: list[NDArray[Any]] = [np.empty(extent.size, kind) for kind in _TYPES[:count]]
        self._store.seek(extent.offset)
        for column in columns:
            self._store.readinto(column.data.cast("B"))
        return columns


def _packed_features(readings: Observations) -> bytes:
    columns = readings.features.items()
    plain = {name: c.tolist() if c.dtype == object else c.tobytes() for name, c in columns}
    return msgspec.msgpack.encode(plain) if plain else b""
