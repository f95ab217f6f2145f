"""The JSON that describes a series, for the live page and the report alike."""

from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.dashboard.ranking import Ranking
from stream.dashboard.tracks import STATES, Indexes, Tracks
from stream.engine.batch import Results
from stream.messages import encode

Document = dict[str, Any]
Points = Callable[[int], NDArray[np.void]]
"""Gives a track's points, in order of arrival."""

SPARKLINE = 96


def records(results: Results) -> list[msgspec.Raw]:
    """Results as they stand on the output topic."""
    return [msgspec.Raw(record) for record in encode.records(results)[1]] if len(results) else []


def rows(tracks: Tracks, ranking: Ranking, listed: Indexes, points: Points) -> list[Document]:
    """The overview's rows for these series."""
    leads = ranking.leads[listed]
    return [
        {
            "series": ranking.names[row],
            "state": STATES[ranking.states[row]],
            "models": len(tracks.by_series[ranking.names[row]]),
            "alarms": int(ranking.alarms[row]),
            "latest": latest,
            "sparkline": _sparkline(points(lead)),
        }
        for row, lead, latest in zip(listed, leads, records(tracks.latest(leads)), strict=True)
    ]


def series(tracks: Tracks, name: str, states: Indexes, points: Points) -> Document:
    """A series with all its models. One that is unknown has none."""
    indexes = np.array(list(tracks.by_series.get(name, {}).values()), np.int64)
    models = [
        {
            "model": tracks.keys[index][1],
            "state": STATES[states[index]],
            "results": int(tracks["count"][index]),
            "alarms": int(tracks["alarms"][index]),
            "latest": latest,
            "points": _columns(_rising(points(index))),
            "ahead": tracks.ahead(index).tolist(),
        }
        for index, latest in zip(indexes, records(tracks.latest(indexes)), strict=True)
    ]
    return {"series": name, "models": models}


def _rising(points: NDArray[np.void]) -> NDArray[np.void]:
    """Where time went back, as after a reset, later results replace the ones that they cover."""
    earliest_after = np.minimum.accumulate(points["time"][:0:-1])[::-1]
    kept = np.ones(len(points), np.bool_)
    kept[:-1] = points["time"][:-1] < earliest_after
    return points[kept]


def _columns(points: NDArray[np.void]) -> Document:
    # msgspec writes NaN as null.
    numbers = {name: points[name].tolist() for name in ("value", "forecast", "lower", "upper")}
    times = encode.time_texts(points["time"])
    return {"time": times, **numbers, "anomaly": points["anomaly"].tolist()}


def _sparkline(points: NDArray[np.void]) -> Document:
    alarms = np.flatnonzero(points["anomaly"])
    return {"value": points["value"].tolist(), "alarms": alarms.tolist()}
