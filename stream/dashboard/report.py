"""A run's results as one HTML file that opens offline."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.dashboard import assets, documents
from stream.dashboard.archive import FINEST, Archive
from stream.dashboard.bulletin import Bulletin
from stream.dashboard.casebook import Casebook
from stream.dashboard.documents import Document, Points
from stream.dashboard.ranking import Order, Ranking
from stream.dashboard.tracks import Indexes, Tracks
from stream.engine.batch import Results
from stream.engine.incidents.record import Incident
from stream.engine.settings import Settings
from stream.messages.status import limits_of
from stream.models.core.duration import SECOND

Cell = str | int | float | None

LISTED = 2000
"""The most series and model pairs that a file shows."""
INCIDENTS = 5000
"""The most open incidents that it shows, and the most closed ones."""
_BUCKETS = 30_000
"""Shared among those pairs."""
_POINTS_A_BUCKET = 3
_FOREMOST = 12
"""So many pairs, those that will be looked at first, are drawn in full detail regardless."""
_WIDTH_DIGITS = 4
"""Forecasts are rounded so many digits below the first of their interval's width."""
_MOST_DECIMALS = 15


class Report:
    """Collects results and sections for one page. All text is shown as plain text."""

    def __init__(self, title: str, subtitle: str = "", settings: Settings | None = None) -> None:
        self._title, self._subtitle = title, subtitle
        self._archive = Archive(zone_of=lambda series: self._bulletin.limits(series).timezone)
        self._casebook = Casebook(most_open=INCIDENTS, most_closed=INCIDENTS)
        self._bulletin = Bulletin(limits_of(settings) if settings else ())
        self._sections: list[Document] = []
        self._rejected: Counter[str] | None = None

    def add(self, results: Results) -> None:
        self._archive.add(results)

    def add_incidents(self, records: Iterable[Incident]) -> None:
        """Unless this is called, the report says nothing about incidents."""
        self._casebook.knowledge = "live"
        for record in records:
            self._casebook.add(record, record.time / SECOND)

    def add_rejected(self, counts: Mapping[str, int]) -> None:
        """Unless this is called, the report says nothing about rejections."""
        self._rejected = (self._rejected or Counter()) + Counter(counts)

    def add_text(self, heading: str, *paragraphs: str) -> None:
        self._section("text", heading, paragraphs=paragraphs)

    def add_facts(self, heading: str, facts: Iterable[tuple[str, str]]) -> None:
        """A list of labels, each with its text."""
        self._section("facts", heading, facts=list(facts))

    def add_code(self, heading: str, text: str) -> None:
        self._section("code", heading, text=text)

    def add_table(
        self, heading: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]]
    ) -> None:
        self._section("table", heading, columns=list(columns), rows=[list(row) for row in rows])

    def add_correlogram(self, heading: str, values: Iterable[float], band: float) -> None:
        """Bars from lag 1 on. Those within ± `band` could be chance."""
        self._section("correlogram", heading, values=list(values), band=band)

    def html(self) -> bytes:
        data = msgspec.json.encode(self._document(), enc_hook=_plain)
        return assets.report_page(_printable(self._title), data).encode()

    def _section(self, kind: str, heading: str, **content: object) -> None:
        self._sections.append({"kind": kind, "heading": _printable(heading), **content})

    def _document(self) -> Document:
        archive, tracks = self._archive, self._scored()
        ranking = Ranking(tracks, self._casebook, now=0)
        listed = self._most_telling(ranking)
        names = [ranking.names[row] for row in listed]
        points = self._points(names)
        outline = archive.thinned(documents.SPARKLINE // _POINTS_A_BUCKET, alarm_room=0)
        return {
            "title": _printable(self._title),
            "subtitle": _printable(self._subtitle),
            "results": int(tracks["count"].sum()) + tracks.omitted,
            "omitted": tracks.omitted,
            "totals": ranking.totals() | {"alarms": int(tracks["alarms"].sum())},
            "rows": documents.rows(tracks, ranking, listed, outline),
            "orders": {order: _order(ranking, order, listed) for order in get_args(Order)},
            "series": [
                documents.series(tracks, n, ranking.track_states, points, self._bulletin.limits(n))
                for n in names
            ],
            "incidents": self._incidents() if self._casebook.decides else None,
            "alarms": documents.alarms(archive.strongest_alarms(), tracks),
            "rejected": None if self._rejected is None else dict(self._rejected.most_common()),
            "sections": self._sections,
        }

    def _scored(self) -> Tracks:
        return self._archive.scored()

    def _thinned(self, buckets: int) -> Points:
        return self._archive.thinned(buckets)

    def _incidents(self) -> Document:
        casebook, tracks = self._casebook, self._archive.tracks
        return {
            "totals": documents.incident_totals(casebook),
            "incidents": [documents.incident(case, tracks) for case in casebook.cases],
        }

    def _points(self, names: list[str]) -> Points:
        by_series = self._archive.tracks.by_series
        shown = [track for name in names for track in by_series[name].values()]
        coarse = self._thinned(_BUCKETS // max(len(shown), 1))
        fine, foremost = self._thinned(FINEST), shown[:_FOREMOST]
        return lambda track: _rounded((fine if track in foremost else coarse)(track))

    def _most_telling(self, ranking: Ranking) -> Indexes:
        """As many series as fit, taken in turn from the worst and the most alarmed."""
        both = np.column_stack([ranking.listing("worst"), ranking.listing("alarms")]).ravel()
        rows = np.array(list(dict.fromkeys(both.tolist())), np.int64)
        pairs = np.cumsum([len(self._archive.tracks.by_series[ranking.names[r]]) for r in rows])
        return rows[: max(1, np.count_nonzero(pairs <= LISTED))]


def _rounded(points: NDArray[np.void]) -> NDArray[np.void]:
    """Digits far below the width of an interval cannot be seen, and are a third of the data."""
    with np.errstate(divide="ignore", invalid="ignore"):
        magnitude = np.floor(np.log10(points["upper"] - points["lower"]))
        decimals = np.maximum(_WIDTH_DIGITS - magnitude, 0)
    roundable = decimals <= _MOST_DECIMALS  # Not so where the interval is missing or has no width.
    factor, rounded = 10 ** decimals[roundable], points.copy()
    for name in ("forecast", "lower", "upper"):
        rounded[name][roundable] = np.rint(points[name][roundable] * factor) / factor
    return rounded


def _order(ranking: Ranking, order: Order, listed: Indexes) -> list[int]:
    places = {row: place for place, row in enumerate(listed.tolist())}
    return [places[row] for row in ranking.listing(order).tolist() if row in places]


def _plain(number: np.generic | NDArray[Any]) -> Any:
    return number.tolist()


def _printable(text: str) -> str:
    """A file's name need not be valid Unicode."""
    return text.encode(errors="replace").decode()
