"""The store as Prometheus metrics."""

from collections.abc import Iterable, Iterator
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from stream.dashboard import documents
from stream.dashboard.casebook import SEVERITIES, Case
from stream.dashboard.store import Store
from stream.messages.rejection import Reason
from stream.models.core.duration import SECOND

_FIELDS = {
    "value": "The latest observation.",
    "forecast": "What was predicted for the latest observation.",
    "lower": "The lower bound of that prediction's interval.",
    "upper": "The upper bound of that prediction's interval.",
    "error": "The latest observation less its forecast.",
    "score": "How surprising that error is, from 0 to 1.",
    "anomaly": "1 if the latest observation raised an alarm.",
    "warming": "1 while the model stands in with a simpler forecast.",
    "mase": "Recent mean absolute error over that of the naive forecast.",
    "next_forecast": "The forecast for the next observation.",
    "next_lower": "The lower bound of the next forecast's interval.",
    "next_upper": "The upper bound of the next forecast's interval.",
}
_LABELS = ["series", "model"]
_INCIDENT_FIELDS = {
    "open": "1 while the incident is open, and 0 for a while after.",
    "timestamp_seconds": "The time of the reading at which it opened.",
    "eta_timestamp_seconds": "When the value is due to cross its limit.",
}
_INCIDENT_LABELS = ["series", "kind", "severity"]
LINGER = 600.0
"""Seconds for which a closed incident stays, so that a brief one falls between no two scrapes."""


class Metrics(Collector):
    """A copy of the store's figures, which another thread may write out.

    Only the first `cap` tracks are in it, so that the set does not change between scrapes.
    """

    def __init__(self, store: Store, cap: int) -> None:
        tracks = store.tracks
        self._keys = tracks.keys[:cap]
        self._latest = tracks["latest"][:cap].copy()
        self._alarms = tracks["alarms"][:cap].copy()
        self._alarmed = tracks["alarm_heard"][:cap].copy()
        self._silent = tracks.silent(store.clock())[:cap]
        self._own = [
            *_about_incidents(store, cap),
            *_incident_totals(store, cap),
            *_limits(store, dict.fromkeys(series for series, _ in self._keys)),
            *_about_the_dashboard(store, cap),
        ]

    def collect(self) -> Iterator[Metric]:
        for field, meaning in _FIELDS.items():
            yield self._each(GaugeMetricFamily, field, meaning, self._latest[field])
        yield self._each(GaugeMetricFamily, "silent", "1 if a result is overdue.", self._silent)
        yield self._each(CounterMetricFamily, "alarms", "Alarms raised.", self._alarms)
        meaning = "When the last alarm was published, or 0."
        yield self._each(GaugeMetricFamily, "last_alarm_timestamp_seconds", meaning, self._alarmed)
        yield from self._own

    def _each(
        self,
        kind: type[GaugeMetricFamily | CounterMetricFamily],
        name: str,
        meaning: str,
        values: NDArray[Any],
    ) -> Metric:
        family = kind(f"stepahead_{name}", meaning, labels=_LABELS)
        for index in np.flatnonzero(~np.isnan(values)):
            family.add_metric(self._keys[index], float(values[index]))
        return family


def _about_incidents(store: Store, cap: int) -> Iterator[Metric]:
    """While the topic loads, incidents that closed long ago seem open, so none is given."""
    casebook, now = store.casebook, store.clock()
    cases = casebook.cases if casebook.knowledge == "live" else []
    shown: dict[tuple[str, str, str], Case] = {}
    for case in cases:
        if len(shown) < cap and (case.state == "open" or now - case.published < LINGER):
            shown.setdefault((case.opening.series, case.opening.kind, case.opening.severity), case)
    is_open, opened, due = (
        GaugeMetricFamily(f"stepahead_incident_{name}", meaning, labels=_INCIDENT_LABELS)
        for name, meaning in _INCIDENT_FIELDS.items()
    )
    for labels, case in shown.items():
        is_open.add_metric(labels, case.state == "open")
        opened.add_metric(labels, case.opening.time / SECOND)
        if case.state == "open" and case.opening.eta is not None:
            due.add_metric(labels, case.opening.eta / SECOND)
    yield from (is_open, opened, due)


def _incident_totals(store: Store, cap: int) -> Iterator[Metric]:
    casebook = store.casebook
    name, meaning = "stepahead_dashboard_open_incidents", "Open incidents, exported or not."
    by_severity, unexported = GaugeMetricFamily(name, meaning, labels=["severity"]), 0
    if casebook.knowledge == "live":
        totals = documents.incident_totals(casebook)
        unexported = max(totals["open"] - cap, 0)
        for severity in SEVERITIES:
            by_severity.add_metric([severity], totals[severity])
    yield by_severity
    name, meaning = "stepahead_dashboard_unexported_incidents", "Open incidents past the cap."
    yield GaugeMetricFamily(name, meaning, unexported + casebook.omitted)


def _limits(store: Store, names: Iterable[str]) -> Iterator[Metric]:
    limits = {name: store.bulletin.limits(name) for name in names}
    for side in ("above", "below"):
        meaning = f"A value {side} this opens an incident."
        family = GaugeMetricFamily(f"stepahead_limit_{side}", meaning, labels=["series"])
        for name, rule in limits.items():
            if (limit := getattr(rule, f"limit_{side}")) is not None:
                family.add_metric([name], limit)
        yield family


def _about_the_dashboard(store: Store, cap: int) -> Iterator[Metric]:
    gauges = {
        "connected": ("0 while the broker is out of reach.", store.source.is_connected),
        "has_incidents": ("0 if there is no incidents topic to read.", store.casebook.decides),
        "series": ("Series kept.", len(store.tracks.by_series)),
        "unexported": ("Series and model pairs past the cap.", max(len(store.tracks) - cap, 0)),
    }
    counters = {
        "results": ("Results read.", store.journal.end),
        "malformed": ("Records skipped as unreadable.", store.malformed),
        "omitted": ("Results of series that there was no room for.", store.tracks.omitted),
    }
    for name, (meaning, value) in gauges.items():
        yield GaugeMetricFamily(f"stepahead_dashboard_{name}", meaning, value)
    for name, (meaning, value) in counters.items():
        yield CounterMetricFamily(f"stepahead_dashboard_{name}", meaning, value)
    name, meaning = "stepahead_dashboard_rejected", "Records read from the rejected topic."
    rejected = CounterMetricFamily(name, meaning, labels=["reason"])
    # Known reasons start at 0, or `increase` would miss the first of each.
    for reason in dict.fromkeys([*get_args(Reason), *store.rejected]):
        rejected.add_metric([reason], store.rejected[reason])
    yield rejected
    name, meaning = "stepahead_dashboard_warning_timestamp_seconds", "When a worker last warned."
    warned = GaugeMetricFamily(name, meaning, labels=["kind"])
    for kind, published in store.bulletin.last_warned().items():
        warned.add_metric([kind], published)
    yield warned
