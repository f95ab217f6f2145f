"""All that the live page knows. Every part of it is bounded."""

import heapq
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.dashboard import documents
from stream.dashboard.bulletin import Bulletin
from stream.dashboard.casebook import Case, Casebook
from stream.dashboard.documents import Document, Points
from stream.dashboard.journal import Journal
from stream.dashboard.outline import outline
from stream.dashboard.queries import DownloadQuery, IncidentsQuery, OverviewQuery
from stream.dashboard.ranking import Ranking
from stream.dashboard.rings import Rings
from stream.dashboard.tracks import Tracks, points_of
from stream.engine.batch import Results
from stream.engine.incidents.record import Incident

RECENT = 50
"""How many alarms and rejected records are listed."""
FOREMOST = 12
"""How many open incidents the overview leads with."""
LATELY_CLOSED = 8
REASONS = 32
"""How many reasons for rejection are counted apart."""
IDLE = 3600.0
"""Seconds after which a track gives up its place to a new one, whatever its step."""

_RANKING_SECONDS = 0.5
_FEW_TRACKS = 1000
"""With fewer, ranking is so cheap that it is done after every change."""
_SWEEP_SECONDS = 10.0


@dataclass(frozen=True)
class Source:
    """Where results come from, and how that is going."""

    name: str
    state: Literal["connecting", "waiting", "loading", "live", "unreachable"] = "live"
    detail: str = ""

    @property
    def is_connected(self) -> bool:
        return self.state not in ("connecting", "unreachable")


class Store:
    """Not thread-safe: the server touches it only from its event loop."""

    def __init__(self, source: str, limit: int, clock: Callable[[], float] = time.time) -> None:
        self.source = Source(source)
        self.clock = clock
        self.tracks = Tracks(limit, lambda series: self.bulletin.limits(series).timezone)
        self.journal = Journal()
        self.casebook = Casebook()
        self.bulletin = Bulletin()
        self.malformed = 0
        self.rejected: Counter[str] = Counter()
        self._rejections: deque[Document] = deque(maxlen=RECENT)
        self._alarms: deque[msgspec.Raw] = deque(maxlen=RECENT)
        self._rings = Rings()
        self._ranking: Ranking | None = None
        self._ranked = self._swept = -np.inf
        self._changed = False

    def add(self, results: Results, published: NDArray[np.float64] | None = None) -> None:
        """Take in results. `published` is when each was sent, in seconds since 1970."""
        if not len(results):
            return
        now = self.clock()
        heard = np.full(len(results), now) if published is None else np.minimum(published, now)
        self.journal.append(results)
        alarmed = np.flatnonzero(results.rows["anomaly"])
        self._alarms += documents.records(results[alarmed[-RECENT:]])
        self._make_room(now)
        admitted, track, rows = self.tracks.admit(results)
        self._rings.fit(self.tracks["count"])
        ordinal = self.tracks.advance(track, admitted, heard[rows])
        self._rings.write(track, ordinal, points_of(admitted), self.tracks["count"])
        self._changed = True

    def add_incident(self, record: Incident, published: float | None = None) -> None:
        self.casebook.add(record, min(published or np.inf, self.clock()))
        self._changed = True

    def reject(self, rejection: Document) -> None:
        known = rejection["reason"] in self.rejected or len(self.rejected) < REASONS
        self.rejected[rejection["reason"] if known else "other"] += 1
        self._rejections.append(rejection)

    def status(self) -> Document:
        return {
            "source": self.source,
            "results": self.journal.end,
            "malformed": self.malformed,
            "omitted": self.tracks.omitted,
            "incidents": self.casebook.knowledge,
            "now": documents.time_text(self.clock()),
        }

    def overview(self, query: OverviewQuery) -> Document:
        ranking = self._rank()
        listed = ranking.listing(query.sort, query.search, query.state)
        page = listed[query.rows]
        return {
            "totals": ranking.totals(),
            "matching": len(listed),
            "offset": query.offset,
            "rows": documents.rows(self.tracks, ranking, page, self._sparkline),
        }

    def series(self, name: str, after: dict[str, int]) -> Document:
        """A series, without the points of each model that `after` counts as already sent."""

        def points(track: int) -> NDArray[np.void]:
            count, sent = self.tracks["count"][track], after.get(self.tracks.keys[track][1], 0)
            return self._rings.read(track, sent if sent <= count else 0, count)

        return self._series(name, points)

    def period(self, query: DownloadQuery) -> Document:
        """A series with only the points of a period."""
        start, end = query.bounds

        def points(track: int) -> NDArray[np.void]:
            kept = self._points(track)
            return kept.compress((kept["time"] >= start) & (kept["time"] <= end))

        return self._series(query.name, points)

    def incidents(self, query: IncidentsQuery) -> Document:
        cases = query.matching(self.casebook)
        return {
            "totals": documents.incident_totals(self.casebook),
            "matching": len(cases),
            "offset": query.offset,
            "incidents": [documents.incident(case, self.tracks) for case in cases[query.rows]],
        }

    def headlines(self) -> Document:
        """The gravest open incidents, each with its picture, and those that closed last."""
        lately = heapq.nlargest(LATELY_CLOSED, self.casebook.closed, key=lambda c: c.last.time)
        return {
            "totals": documents.incident_totals(self.casebook),
            "open": [self._pictured(case) for case in self.casebook.open[:FOREMOST]],
            "closed": [documents.incident(case, self.tracks) for case in lately],
        }

    def alarms(self) -> Document:
        return documents.alarms(list(reversed(self._alarms)), self.tracks)

    def rejections(self) -> Document:
        reasons = dict(self.rejected.most_common())
        return {"reasons": reasons, "recent": list(reversed(self._rejections))}

    def _series(self, name: str, points: Points) -> Document:
        states, limits = self.tracks.states(self.clock()), self.bulletin.limits(name)
        return documents.series(self.tracks, name, states, points, limits)

    def _pictured(self, case: Case) -> Document:
        track = self.tracks.newest(case.opening.series)
        picture = None if track is None else outline(case.opening, self._points(track))
        return documents.incident(case, self.tracks) | {"outline": picture}

    def _points(self, track: int) -> NDArray[np.void]:
        return self._rings.read(track, 0, self.tracks["count"][track])

    def _sparkline(self, track: int) -> NDArray[np.void]:
        count = self.tracks["count"][track]
        return self._rings.read(track, count - documents.SPARKLINE, count)

    def _rank(self) -> Ranking:
        """One ranking serves all viewers for a moment, so their number hardly adds to the work."""
        now = self.clock()
        small_and_stale = self._changed and len(self.tracks) < _FEW_TRACKS
        if self._ranking is None or small_and_stale or abs(now - self._ranked) > _RANKING_SECONDS:
            self._ranking = Ranking(self.tracks, self.casebook, now)
            self._ranked, self._changed = now, False
        return self._ranking

    def _make_room(self, now: float) -> None:
        """When full, forget tracks that have stopped, so that passing names cannot fill it."""
        if len(self.tracks) < self.tracks.limit or now - self._swept < _SWEEP_SECONDS:
            return
        self._swept = now
        stopped = self.tracks.silent(now) | (now - self.tracks["heard"] > IDLE)
        # The longest silent go first, a tenth at a time: the others are still worth seeing.
        oldest = np.flatnonzero(stopped)[np.argsort(self.tracks["heard"][stopped])]
        if len(oldest):
            kept = np.delete(np.arange(len(self.tracks)), oldest[: len(self.tracks) // 10 + 1])
            self.tracks.keep(kept)
            self._rings.keep(kept)
            self._ranking = None
