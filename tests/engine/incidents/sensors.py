"""Simulated sensors, and the incidents that an engine finds in them."""

from dataclasses import dataclass

import numpy as np

from stream import Engine, Observations, Settings

MINUTE = 60_000_000
HOUR, DAY = 60 * MINUTE, 1440 * MINUTE
MONDAY = int(np.datetime64("2026-01-05", "us").astype(np.int64))


class Sensor:
    """The makings of a series: its times, unit noise, and a daily wave of random phase."""

    def __init__(self, seed, days, minutes=5):
        self.random, self.step = np.random.default_rng(seed), int(minutes * MINUTE)
        self.since_start = np.arange(round(days * DAY / self.step)) * self.step
        self.times, self.days = MONDAY + self.since_start, self.since_start / DAY
        self.noise = self.random.normal(size=len(self.times))
        self.wave = np.sin(2 * np.pi * (self.days + self.random.random()))

    def during(self, day, hours):
        start = round(day * DAY)
        return (self.since_start >= start) & (self.since_start < start + round(hours * HOUR))

    def incidents(self, values, after=0, **settings):
        """Those that opened from a given day on."""
        found = joined(records(self.times, values, **settings))
        return [each for each in found if each.opened >= after]


@dataclass
class Found:
    """An incident, with its times in days from the start."""

    kind: str
    opened: float
    since: float
    opening: object
    closed: float = np.inf
    closing: object = None


def day_of(time):
    return (time - MONDAY) / DAY


def records(times, values, **settings):
    return Engine(Settings(**settings)).process(Observations.of("s", times, values)).incidents


def joined(records):
    found = {}
    for record in records:
        if record.state == "open":
            assert record.id not in found
            found[record.id] = Found(record.kind, day_of(record.time), day_of(record.since), record)
        else:
            assert found[record.id].closing is None
            found[record.id].closed, found[record.id].closing = day_of(record.time), record
    return list(found.values())


def kinds(found):
    return [each.kind for each in found]


def mostly(trial, days, minutes=5):
    """Run a trial's assertions on ten seeded sensors, of which nine must pass."""
    failures = []
    for seed in range(10):
        try:
            trial(Sensor(seed, days, minutes))
        except (AssertionError, ValueError) as failure:
            failures.append(f"seed {seed}: {failure}")
    assert len(failures) <= 1, "\n".join(failures)
