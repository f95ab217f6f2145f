"""The report of a forecast, which opens on the recent past and what comes after it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stream.dashboard.archive import Archive
from stream.dashboard.documents import Document, Points
from stream.dashboard.ranking import Ranking
from stream.dashboard.report import LISTED, Report
from stream.dashboard.tracks import Indexes, Tracks
from stream.engine.batch import NO_TIME, RESULT, Results
from stream.engine.engine import Engine
from stream.engine.outlook import Outlook
from stream.messages import encode

_HORIZONS_BACK, _LEAST_BACK = 3, 60
"""The chart opens on so many horizons of the past, and on at least so many readings."""
_POINTS = 300_000
"""The recent and coming points that a file has room for, among all its series."""
_FIGURES = ("total", "lower", "upper", "mae", "naive_mae", "coverage")


class ForecastReport(Report):
    """A report whose figures are those over the horizon, and which shows no alarms.

    It begins with the last readings that `engine` has from earlier logs. Call `add` with the
    results, and then `add_outlook`.
    """

    def __init__(self, title: str, subtitle: str, engine: Engine) -> None:
        super().__init__(title, subtitle, engine.settings)
        self._archive = Archive(zone_of=self._archive.tracks.zone_of, keeps_recent=True)
        self._outlooks: dict[int, Document] = {}
        self._paths: dict[int, NDArray[np.void]] = {}
        self.add(_earlier(engine))

    def add(self, results: Results) -> None:
        rows = results.rows.copy()
        rows["anomaly"] = False
        super().add(replace(results, rows=rows))

    def add_outlook(
        self, outlook: Outlook, reaches: Iterable[str], notes: Iterable[str | None]
    ) -> None:
        """`reaches` and `notes` have the words for each of the outlook's totals."""
        paths = np.split(outlook.rows, np.cumsum(outlook.totals["steps"]))
        for total, path, reach, note in zip(outlook.totals, paths, reaches, notes, strict=False):
            models = self._archive.tracks.by_series.get(outlook.names[total["series"]], {})
            if (track := models.get(outlook.models[total["model"]])) is not None:
                self._paths[track] = path
                self._outlooks[track] = {name: total[name] for name in _FIGURES} | {
                    "reach": reach,
                    "note": note,
                    "is_short": total["short"],
                    "recent": max(_HORIZONS_BACK * len(path), _LEAST_BACK),
                }

    def _scored(self) -> Tracks:
        tracks = self._archive.tracks
        for track, own in self._outlooks.items():
            latest = tracks["latest"][track]
            latest["mae"], latest["warming"] = own["mae"], own["is_short"]
            latest["mase"] = own["mae"] / own["naive_mae"] if own["naive_mae"] > 0 else np.nan
            latest["next_forecast"] = self._paths[track]["forecast"][0]
        return tracks

    def _most_telling(self, ranking: Ranking) -> Indexes:
        """As many series as fit, those with the largest totals first."""
        leads = ranking.leads.tolist()
        rows = np.argsort([-abs(self._outlooks[lead]["total"]) for lead in leads], kind="stable")
        models = [len(self._archive.tracks.by_series[ranking.names[row]]) for row in rows]
        each = [self._outlooks[leads[row]]["recent"] + len(self._paths[leads[row]]) for row in rows]
        fits = (np.cumsum(models) <= LISTED) & (np.cumsum(np.multiply(models, each)) <= _POINTS)
        return rows[: max(1, np.count_nonzero(fits))]

    def _thinned(self, buckets: int) -> Points:
        recent = [self._outlooks[track]["recent"] for track in range(len(self._archive.tracks))]
        return self._archive.thinned(buckets, recent=np.array(recent, np.int64))

    def _document(self) -> Document:
        document = super()._document()
        for row, series in zip(document["rows"], document["series"], strict=True):
            tracks = self._archive.tracks.by_series[series["series"]]
            for model in series["models"]:
                model |= self._coming(tracks[model["model"]])
                if model["latest"] == row["latest"]:
                    row["outlook"] = model["outlook"]
        document["orders"]["total"] = list(range(len(document["rows"])))
        return document | {"looks_ahead": True}

    def _coming(self, track: int) -> Document:
        path = self._paths[track]
        return {
            "outlook": self._outlooks[track],
            "ahead": path["forecast"],
            "ahead_lower": path["lower"],
            "ahead_upper": path["upper"],
            "ahead_time": None if path["time"][0] == NO_TIME else encode.time_texts(path["time"]),
        }


def _earlier(engine: Engine) -> Results:
    """The readings that an engine remembers, as results that forecast nothing."""
    names, parts = list(engine), [np.zeros(0, RESULT)]
    labels = list(dict.fromkeys(s.label for plan in engine.settings.plans for s in plan.model))
    for number, name in enumerate(names):
        times, values = engine.recent(name)
        rows = np.zeros(len(times), RESULT)
        for field in ("forecast", "lower", "upper", "error", "next_forecast"):
            rows[field] = np.nan
        rows["series"], rows["time"], rows["value"] = number, times, values
        rows["next_time"] = engine.next_time(name) or NO_TIME
        for spec in engine.settings.plan_for(name).model:
            rows["model"] = labels.index(spec.label)
            parts.append(rows[~np.isnan(rows["value"])])
    rows = np.concatenate(parts, dtype=RESULT)
    return Results(names, labels, rows, np.empty((len(rows), 0)))
