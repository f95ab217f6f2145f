"""The JSON that describes series and incidents, for the live page and the report alike."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.dashboard.casebook import SEVERITIES, Case, Casebook
from stream.dashboard.dates import dates_in
from stream.dashboard.ranking import Ranking
from stream.dashboard.tracks import STATES, Indexes, Tracks
from stream.engine.batch import PATHS, Results
from stream.engine.calendar import rfc3339
from stream.messages import encode
from stream.messages.status import Limits
from stream.models.core.duration import SECOND

Document = dict[str, Any]
Points = Callable[[int], NDArray[np.void]]
"""Gives a track's points, in order of arrival."""

SPARKLINE = 96
"""The points of a row's small chart."""
_MOST_KINDS = 16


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
            "incidents": int(ranking.incidents[row]),
            "open": [
                {"kind": case.opening.kind, "severity": case.opening.severity}
                for case in ranking.casebook.of(ranking.names[row])
                if not case.closing
            ],
            "latest": latest,
            "dates_in": dates_in(tracks, ranking.names[row]),
            "sparkline": _sparkline(points(lead)),
        }
        for row, lead, latest in zip(listed, leads, records(tracks.latest(leads)), strict=True)
    ]


def series(tracks: Tracks, name: str, states: Indexes, points: Points, limits: Limits) -> Document:
    """A series with all its models. One that is unknown has none."""
    indexes = np.array(list(tracks.by_series.get(name, {}).values()), np.int64)
    models = [
        {
            "model": tracks.keys[index][1],
            "state": STATES[states[index]],
            "results": int(tracks["count"][index]),
            "alarms": int(tracks["alarms"][index]),
            "latest": latest,
            "published": time_text(tracks["heard"][index]),
            "points": _columns(_rising(points(index))),
            **dict(zip(PATHS, tracks.ahead(index).tolist(), strict=True)),
        }
        for index, latest in zip(indexes, records(tracks.latest(indexes)), strict=True)
    ]
    bounds = {"limit_above": limits.limit_above, "limit_below": limits.limit_below}
    return {"series": name, **bounds, "dates_in": dates_in(tracks, name), "models": models}


def incident(case: Case, tracks: Tracks) -> Document:
    """The opening record, with what has become of it."""
    opening, closing = case.opening, case.closing
    latest = None if closing else tracks.newest(opening.series)
    times = {
        "time": opening.time,
        "since": opening.since,
        "eta": opening.eta,
        "closed": closing.time if closing else None,
        "last_reading": None if latest is None else tracks["latest"]["time"].item(latest),
    }
    texts = {name: None if time is None else rfc3339(time) for name, time in times.items()}
    ending = {"state": case.state, "closing_summary": closing.summary if closing else None}
    return vars(opening) | texts | ending | {"dates_in": dates_in(tracks, opening.series)}


def alarms(recent: list[msgspec.Raw], tracks: Tracks) -> Document:
    """Results with an alarm, and the zone of each of their series that has dates."""
    names = {msgspec.json.decode(record)["series"] for record in recent}
    zones = {name: zone for name in sorted(names) if (zone := dates_in(tracks, name))}
    return {"recent": recent, "dates_in": zones}


def incident_totals(casebook: Casebook) -> Document:
    severities, kinds = Counter[str](), Counter[str]()
    for (severity, kind), count in casebook.census.items():
        severities[severity] += count
        kinds[kind] += count
    return {
        "open": len(casebook.open),
        **{severity: severities[severity] for severity in SEVERITIES},
        "kinds": dict(kinds.most_common(_MOST_KINDS)),
        "series": len(casebook.worst),
        "closed": len(casebook.closed),
        "forgotten": casebook.forgotten,
        "omitted": casebook.omitted,
    }


def time_text(seconds: float) -> str:
    """To the second. A Kafka record with no timestamp has -1 ms."""
    return rfc3339(max(int(seconds), 0) * SECOND)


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
