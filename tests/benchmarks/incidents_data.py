"""Series with labelled events, and the two published ways of scoring alarms against them."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

PROBATION_SHARE, LONGEST_PROBATION = 0.15, 750
FALSE_ALARM = 0.11
NEARBY = 3


@dataclass(frozen=True)
class Labelled:
    """`events` holds the first and last row of each. Times are microseconds."""

    name: str
    times: np.ndarray
    values: np.ndarray
    events: list[tuple[int, int]]

    @property
    def collection(self):
        return self.name.partition(".")[0]


@dataclass(frozen=True)
class Tally:
    events: int = 0
    caught: int = 0
    false: int = 0
    points: float = 0.0

    def __add__(self, other):
        return Tally(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def nab(self):
        """NAB's standard profile: 0 for no alarms, and 100 for each event's first row alone."""
        return 100 * (self.points + self.events) / (2 * self.events) if self.events else math.nan

    @property
    def f1(self):
        cases = self.caught + self.events + self.false
        return 2 * self.caught / cases if cases else math.nan


def tally(series, alarms):
    """Score the rows at which a detector fired. Outside NAB an alarm may be three rows out."""
    start = min(int(PROBATION_SHARE * len(series.values)), LONGEST_PROBATION)
    events = [(a, b) for a, b in series.events if a >= start]
    slack = 0 if series.collection == "nab" else NEARBY
    alarms = sorted(row for row in alarms if row >= start)
    false = [i for i in alarms if not any(a - slack <= i <= b + slack for a, b in series.events)]
    caught, points = 0, FALSE_ALARM * sum(_blame(row, events) for row in false)
    for a, b in events:
        first = next((i for i in alarms if a - slack <= i <= b + slack), None)
        caught += first is not None
        points += -1 if first is None else _sigmoid(-(b - first + 1) / (b - a + 1)) / _sigmoid(-1)
    return Tally(len(events), caught, len(false), points)


def _sigmoid(x):
    return -1.0 if x > 3 else 2 / (1 + math.exp(5 * x)) - 1


def _blame(row, events):
    """A false alarm costs less just after an event."""
    before = [(a, b) for a, b in events if b < row]
    if not before:
        return -1.0
    a, b = max(before)
    return _sigmoid((row - b) / max(b - a, 1))


def read(folder):
    folder = Path(folder)
    if (folder / "labels/combined_windows.json").is_file():
        return list(_read_nab(folder))
    if (folder / "events.csv").is_file():
        return list(_read_tables(folder))
    raise SystemExit(f"{folder} is no checkout of NAB, and has no series.csv.gz and events.csv.")


def _read_nab(folder):
    windows = json.loads((folder / "labels/combined_windows.json").read_text())
    for path, spans in sorted(windows.items()):
        table = pl.read_csv(folder / "data" / path, infer_schema=False)
        times = _micros(table["timestamp"])
        rows = [np.flatnonzero((times >= a) & (times <= b)) for a, b in map(_micros, spans)]
        events = [(int(each[0]), int(each[-1])) for each in rows if len(each)]
        yield Labelled(f"nab.{Path(path).stem}", times, _numbers(table["value"]), events)


def _read_tables(folder):
    events = pl.read_csv(folder / "events.csv")
    readings = pl.read_csv(folder / "series.csv.gz", infer_schema=False)
    for (name,), table in readings.group_by("series", maintain_order=True):
        own = events.filter(pl.col("series") == name).select("first_row", "last_row").rows()
        yield Labelled(name, _micros(table["time"]), _numbers(table["value"]), own)


def _micros(texts):
    return np.array(list(texts), "datetime64[us]").astype(np.int64)


def _numbers(column):
    return column.cast(pl.Float64).to_numpy()


def peers(folder):
    """For each other detector, the rows at which it fired on each series."""
    path, found = Path(folder) / "peers.csv", {}
    if path.is_file():
        for name, detector, row in pl.read_csv(path).select("series", "detector", "row").rows():
            found.setdefault(detector, {}).setdefault(name, []).append(row)
    return found
