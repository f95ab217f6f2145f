"""Results made by hand, and a running dashboard to give them to."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

import httpx
import msgspec
import numpy as np

from stream.dashboard.options import DashboardOptions
from stream.dashboard.server import Dashboard
from stream.engine.batch import RESULT, Results
from stream.engine.incidents.record import Incident

HOUR = 3_600_000_000
START = int(np.datetime64("2026-03-01T00:00", "us").astype(np.int64))
MARKUP = "<img src=x onerror=alert(1)>"
AWKWARD = [MARKUP, "../a/b.c?x=1&y#z", 'say "it\'s" \\ 100%', "</script><b>насос\n泵 🚰", ".."]


def results(series, values, *, model="naive", first=0, step=HOUR, ahead=(), **columns) -> Results:
    """One series, or a name for each value, from step `first` on. Forecasts are 1 too low."""
    values = np.asarray(values, float)
    names, codes = np.unique(np.broadcast_to(series, len(values)), return_inverse=True)
    time = START + (first + np.arange(len(values))) * step
    rows = np.zeros(len(values), RESULT)
    usual = {"series": codes, "time": time, "next_time": time + step, "value": values}
    usual |= {"forecast": values - 1, "lower": values - 3, "upper": values + 1, "error": 1}
    usual |= {"next_forecast": values + 2, "next_lower": values, "next_upper": values + 4}
    usual |= {"mae": 1, "rmse": 1, "mape": 1, "mase": 0.5, "score": 0.25}
    for name, column in (usual | columns).items():
        rows[name] = column
    return Results(names.tolist(), [model], rows, np.tile(np.array(ahead, float), (len(rows), 1)))


def incident(series, since, time=None, *, state="open", kind="shift", **fields) -> Incident:
    """Times are hours from the start. Records of one series, kind and `since` share an id."""
    usual = {"id": f"{kind}-{since}", "value": 0.0, "expected": 130.0, "severity": "warning"}
    usual["summary"] = f"{series} {'fell to 0' if state == 'open' else 'is back'}."
    times = {"since": START + since * HOUR, "time": START + (time or since) * HOUR}
    return Incident(series=series, kind=kind, state=state, **usual | times | fields)


def ended(series, since, time, **fields) -> list[Incident]:
    """Both records of an incident."""
    return [
        incident(series, since, **fields),
        incident(series, since, time, state="closed", **fields),
    ]


def plain(document):
    """A document as a client would get it."""
    return json.loads(msgspec.json.encode(document))


@contextmanager
def serving(limits=(), **options) -> Iterator[tuple[Dashboard, httpx.Client]]:
    with (
        Dashboard(DashboardOptions(**{"port": 0} | options), limits=limits) as dashboard,
        httpx.Client(base_url=dashboard.url, timeout=60, trust_env=False) as client,
    ):
        yield dashboard, client


def events(response: httpx.Response, wanted: str) -> Iterator:
    """The data of one kind of server-sent event. The status comes often, so this cannot hang."""
    name, idle = None, 0
    for line in response.iter_lines():
        field, _, value = line.partition(": ")
        if field == "event":
            name, idle = value, 0 if value == wanted else idle + (value == "status")
            assert idle < 100, f"no {wanted} event came"
        elif field == "data" and name == wanted:
            yield json.loads(value)
