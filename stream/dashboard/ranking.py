"""One row per series: which model speaks for it, and the orders in which rows are listed."""

from typing import Literal

import numpy as np

from stream.dashboard.casebook import SEVERITIES, Casebook
from stream.dashboard.tracks import STATES, Indexes, Tracks, runs

Order = Literal["worst", "name", "accuracy", "alarms"]

_ALARM, _SILENT, _OK = map(STATES.index, ("alarm", "silent", "ok"))


class Ranking:
    """The series at one moment. Each is shown by its most accurate model of those still running."""

    def __init__(self, tracks: Tracks, casebook: Casebook, now: float) -> None:
        self.casebook = casebook
        self._directory = tracks.directory
        self.names, series = self._directory.names, self._directory.series_of_track
        latest, self.track_states = tracks["latest"], tracks.states(now)
        silent = self.track_states == _SILENT
        best_first = np.lexsort((latest["mase"], -latest["time"], silent, series))
        self.leads: Indexes = best_first[runs(series[best_first])[0]]

        self.states: Indexes = self.track_states[self.leads]
        self.incidents = np.zeros(len(self.names), np.int64)
        self._severities = np.full(len(self.names), len(SEVERITIES))
        if casebook.decides:
            self._judge_by_incidents()
        else:
            current = latest["time"] == latest["time"][self.leads][series]
            self.states[series[current & (self.track_states == _ALARM)]] = _ALARM
        self.alarms = np.bincount(series, tracks["alarms"], len(self.names)).astype(np.int64)
        self.mase = latest["mase"][self.leads]

    def listing(self, order: Order, search: str = "", state: str | None = None) -> Indexes:
        """The numbers of the series that match, in order. Ties go by name."""
        rows = np.array(self._directory.search(search), np.int64)
        if state:
            rows = rows[self.states[rows] == STATES.index(state)]
        if order == "name":
            return rows
        worse = -self.mase[rows]
        keys = {
            "worst": (worse, -self.incidents[rows], self.states[rows], self._severities[rows]),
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
            "overdue": int(np.count_nonzero(self.track_states[self.leads] == _SILENT)),
            "median_mase": float(np.median(known)) if len(known) else None,
        }

    def _judge_by_incidents(self) -> None:
        """An alarm alone no longer counts. Being overdue does, since the worker may be down."""
        numbers = self._directory.numbers
        self.states[self.states == _ALARM] = _OK
        for name, incident in self.casebook.worst.items():
            if name in numbers:
                self.states[numbers[name]] = _SILENT if incident.kind == "silent" else _ALARM
                self._severities[numbers[name]] = SEVERITIES.index(incident.severity)
        for name, count in self.casebook.counts().items():
            if name in numbers:
                self.incidents[numbers[name]] = count
