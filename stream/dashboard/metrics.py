"""The store as Prometheus metrics."""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from stream.dashboard.store import Store
from stream.messages.rejection import Reason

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
        self._own = list(_about_the_dashboard(store, cap))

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


def _about_the_dashboard(store: Store, cap: int) -> Iterator[Metric]:
    gauges = {
        "connected": ("0 while the broker is out of reach.", store.source.is_connected),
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
