"""One row per series: which model speaks for it, and the orders in which rows are listed."""

import re
from functools import cached_property
from typing import Literal

import numpy as np

from stream.dashboard.tracks import STATES, Indexes, Tracks, runs

Order = Literal["worst", "name", "accuracy", "alarms"]

_NUMBER = re.compile(r"\d+")


def _natural(name: str) -> str:
    """A key that puts pump-2 before pump-10."""
    return _NUMBER.sub(lambda digits: digits[0].zfill(20), name.casefold())


class Ranking:
    """The series at one moment. Each is shown by its most accurate model of those still running."""

    def __init__(self, tracks: Tracks, now: float) -> None:
        self.names = list(tracks.by_series)
        numbers = {name: number for number, name in enumerate(self.names)}
        series = np.array([numbers[name] for name, _ in tracks.keys], np.int64)
        latest, self.track_states = tracks["latest"], tracks.states(now)
        silent = self.track_states == STATES.index("silent")
        best_first = np.lexsort((latest["mase"], -latest["time"], silent, series))
        self.leads: Indexes = best_first[runs(series[best_first])[0]]

        self.states: Indexes = self.track_states[self.leads]
        current = latest["time"] == latest["time"][self.leads][series]
        alarm = STATES.index("alarm")
        self.states[series[current & (self.track_states == alarm)]] = alarm
        self.alarms = np.bincount(series, tracks["alarms"], len(self.names)).astype(np.int64)
        self.mase = latest["mase"][self.leads]

    @cached_property
    def _alphabetical(self) -> Indexes:
        keys = [_natural(name) for name in self.names]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)

    def listing(self, order: Order, search: str = "", state: str | None = None) -> Indexes:
        """The numbers of the series whose names hold every word of `search`."""
        rows = self._alphabetical
        if state:
            rows = rows[self.states[rows] == STATES.index(state)]
        for word in search.casefold().split():
            rows = rows[[word in self.names[row].casefold() for row in rows.tolist()]]
        if order == "name":
            return rows
        worse = -self.mase[rows]
        keys = {
            "worst": (worse, self.states[rows]),
            "accuracy": (worse,),
            "alarms": (worse, -self.alarms[rows]),
        }
        return rows[np.lexsort(keys[order])]

    def totals(self) -> dict[str, object]:
        known = self.mase[~np.isnan(self.mase)]
        counts = np.bincount(self.states, minlength=len(STATES)).tolist()
        return {
            "series": len(self.names),
            "states": dict(zip(STATES, counts, strict=True)),
            "median_mase": float(np.median(known)) if len(known) else None,
        }
