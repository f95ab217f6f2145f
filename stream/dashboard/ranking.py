"""One row per series: which model speaks for it, and the orders in which rows are listed."""

from typing import Literal

import numpy as np

from stream.dashboard.tracks import STATES, Indexes, Tracks, runs

Order = Literal["worst", "name", "accuracy", "alarms"]


class Ranking:
    """The series at one moment. Each is shown by its most accurate model of those still running."""

    def __init__(self, tracks: Tracks, now: float) -> None:
        self._directory = tracks.directory
        self.names, series = self._directory.names, self._directory.series_of_track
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

    def listing(self, order: Order, search: str = "", state: str | None = None) -> Indexes:
        """The numbers of the series that match, in order. Ties go by name."""
        rows = np.array(self._directory.search(search), np.int64)
        if state:
            rows = rows[self.states[rows] == STATES.index(state)]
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
