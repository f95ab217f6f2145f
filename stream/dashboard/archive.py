"""The whole of a run, thinned as it comes so that any length fits in memory."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.dashboard import documents
from stream.dashboard.documents import Points
from stream.dashboard.thinning import thin
from stream.dashboard.tracks import POINT, Indexes, Tracks, ZoneOf, points_of
from stream.engine.accuracy import Tally
from stream.engine.batch import Results

TRACKS = 100_000
FINEST = 2048
"""Buckets in a track: more than a screen has pixels."""
_BUCKETS = 300_000
"""Among all tracks, while the run goes on."""
_RECENT = 3_000_000
"""With `keeps_recent`, the last points that are kept whole, among all tracks."""
ALARM_ROOM = 50_000
"""The alarms that are kept whole, among all tracks."""
_PENDING = 1_000_000
"""The points that may gather before they are thinned."""
_PART_OVERHEAD = 16
"""What a part's arrays cost, in points. A live pipe gives one result at a time."""
_ALARMS = 50
_NARROWEST = 1e-100

_Part = tuple[Indexes, Indexes, NDArray[np.void]]


class Archive:
    def __init__(
        self,
        limit: int = TRACKS,
        pending: int = _PENDING,
        zone_of: ZoneOf = lambda _: "UTC",
        keeps_recent: bool = False,
    ) -> None:
        self.tracks = Tracks(limit, zone_of)
        self._recent = _RECENT if keeps_recent else 0
        self._tally = Tally()
        self._parts: list[_Part] = [(np.empty(0, int), np.empty(0, int), np.empty(0, POINT))]
        self._room = self._pending = pending
        self._alarms: list[tuple[float, msgspec.Raw]] = []

    def add(self, results: Results) -> None:
        admitted, track, _ = self.tracks.admit(results)
        if not len(track):
            return
        ordinal = self.tracks.advance(track, admitted, np.zeros(len(track)))
        self._tally.add(admitted)
        self._note_alarms(admitted[admitted.rows["anomaly"]])
        self._parts.append((track, ordinal, points_of(admitted)))
        self._room -= len(track) + _PART_OVERHEAD
        if self._room <= 0:
            buckets, recent = _BUCKETS // len(self.tracks), max(self._recent // len(self.tracks), 1)
            self._parts, self._room = [self._thin(buckets, ALARM_ROOM, recent)], self._pending

    def scored(self) -> Tracks:
        """The tracks, with accuracy over the whole run in place of the recent span's."""
        latest = self.tracks["latest"]
        for score in self._tally.rows():
            row = latest[self.tracks.by_series[score.series][score.model]]
            figures = np.array([score.mae, score.rmse, score.relative], np.float64)  # None is NaN.
            row["mae"], row["rmse"], row["mase"] = figures
        return self.tracks

    def thinned(
        self, buckets: int, alarm_room: int = ALARM_ROOM, recent: Indexes | int = 1
    ) -> Points:
        track, _, points = self._thin(buckets, alarm_room, recent)
        starts = np.searchsorted(track, np.arange(len(self.tracks) + 1))
        return lambda index: points[starts[index] : starts[index + 1]]

    def strongest_alarms(self) -> list[msgspec.Raw]:
        return [record for _, record in self._alarms]

    def _thin(self, buckets: int, alarm_room: int, recent: Indexes | int) -> _Part:
        track, ordinal, points = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        order = np.argsort(track, kind="stable")
        track, ordinal, points = track[order], ordinal[order], points.take(order)
        buckets = min(max(buckets, 1), FINEST)
        kept = thin(track, ordinal, points, self.tracks["count"], buckets, alarm_room, recent)
        return track[kept], ordinal[kept], points.compress(kept)

    def _note_alarms(self, alarms: Results) -> None:
        """Keep those that lie furthest outside their interval, measured in its widths."""
        rows = alarms.rows
        width = np.maximum(rows["upper"] - rows["lower"], _NARROWEST)
        strength = np.nan_to_num(np.abs(rows["error"]) / width)
        strongest = np.argsort(-strength, kind="stable")[:_ALARMS]
        found = zip(strength[strongest].tolist(), documents.records(alarms[strongest]), strict=True)
        self._alarms = sorted([*self._alarms, *found], key=lambda alarm: -alarm[0])[:_ALARMS]
