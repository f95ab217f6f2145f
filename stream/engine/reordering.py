"""Lateness: holds readings back, and lets each series' go in order of time."""

from bisect import bisect_right, insort
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from stream.engine.batch import NO_TIME, Observations
from stream.models.core import IntVector

Held = tuple[int, float, int, tuple[float, ...]]
"""A reading's time, value, origin and features."""

MOST_HELD = 100_000
"""Readings held for one series. Past this the oldest goes early."""

_time = itemgetter(0)
_FIELDS = ("time", np.int64), ("value", np.float64), ("origin", np.int64)


@dataclass(slots=True)
class Queue:
    """A series' held readings, oldest first, and the time of the one that arrived last."""

    readings: list[Held] = field(default_factory=list)
    previous: int = NO_TIME

    def push(self, reading: Held, lateness: int) -> list[Held]:
        """Hold a reading, and return those that are now `lateness` behind."""
        # Going by the last two arrivals, and not the newest, forgets a wrong clock's reading.
        horizon = max(reading[0], self.previous) - lateness
        self.previous = reading[0]
        insort(self.readings, reading, key=_time)
        due = max(bisect_right(self.readings, horizon, key=_time), len(self.readings) - MOST_HELD)
        released = self.readings[:due]
        del self.readings[:due]
        return released


class Reordering:
    """Only the readings' own times count, so a replay releases them as the live run did."""

    def __init__(self, lateness: int) -> None:
        self.lateness = lateness
        self.queues: dict[str, Queue] = {}

    def release(self, batch: Observations) -> tuple[Observations, IntVector]:
        """The readings that a batch lets go, and which of its own let each go."""
        released: list[Held] = []
        causes: list[int] = []
        columns = [each.tolist() for each in (batch.time, batch.value, batch.origin)]
        features = zip(*(each.tolist() for each in batch.features.values()), strict=True)
        readings = zip(*columns, features if batch.features else [()] * len(batch), strict=True)
        for index, (code, reading) in enumerate(zip(batch.series.tolist(), readings, strict=True)):
            name = batch.names[code]
            queue = self.queues.get(name) or self.queues.setdefault(name, Queue())
            released += queue.push(reading, self.lateness)
            causes += [index] * (len(released) - len(causes))
            if not queue.readings:
                del self.queues[name]
        return _columns(batch, released, causes)

    def release_all(self, batch: Observations) -> tuple[Observations, IntVector]:
        """Let go of all that is held for the series of a batch, which names each once."""
        held = [
            (reading, index)
            for index, code in enumerate(batch.series.tolist())
            for reading in self.queues.pop(batch.names[code], Queue()).readings
        ]
        held.sort(key=lambda pair: _time(pair[0]))
        return _columns(batch, [reading for reading, _ in held], [index for _, index in held])


def _columns(
    batch: Observations, readings: list[Held], causes: list[int]
) -> tuple[Observations, IntVector]:
    table = np.array(readings, [*_FIELDS, ("features", np.float64, (len(batch.features),))])
    rows = np.array(causes, np.int64)
    time, value, origin = (table[name].copy() for name, _ in _FIELDS)
    features = dict(zip(batch.features, table["features"].T, strict=True))
    return Observations(batch.names, batch.series[rows], time, value, origin, features), rows
