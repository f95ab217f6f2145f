import itertools
import socket

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from stream.dashboard.options import DashboardOptions
from stream.dashboard.server import Dashboard, ListenError
from stream.messages.schema import Result
from tests.dashboard.made import AWKWARD, events, results, serving


def test_a_series_is_served_by_its_name_whatever_that_holds():
    with serving() as (dashboard, client):
        dashboard.add(results(AWKWARD, range(len(AWKWARD))))
        for value, name in enumerate(AWKWARD):
            [model] = client.get("/api/series", params={"name": name}).json()["models"]
            assert Result(**model["latest"]).series == name
            assert model["points"]["value"] == [value]
            assert model["points"]["time"] == [f"2026-03-01T0{value}:00:00Z"]


def test_a_bad_request_is_told_what_was_wrong():
    with serving() as (_, client):
        assert client.get("/api/series?name=nobody").status_code == 404
        for path, word in [("overview?limit=0", "limit"), ("events/series", "name")]:
            answer = client.get(f"/api/{path}")
            assert (answer.status_code, answer.json()["error"].split(":")[0]) == (400, word)


def test_the_event_stream_gives_every_new_result_of_the_series_asked_for():
    with serving() as (dashboard, client):
        dashboard.add(results("a", [0]))
        with client.stream("GET", "/api/events", params={"name": "a"}) as stream:
            dashboard.add(results(["a", "b", "a"], [1, 2, 3], first=1))
            dashboard.add(results("a", [4], first=4))
            received = itertools.islice(events(stream, "result"), 3)
            assert [result["value"] for result in received] == [1, 3, 4]


def test_a_series_stream_sends_its_history_and_then_only_new_points():
    with serving() as (dashboard, client):
        dashboard.add(results("a", [1, 2]))
        with client.stream("GET", "/api/events/series?name=a") as stream:
            points = (news["models"][0]["points"]["value"] for news in events(stream, "series"))
            assert next(points) == [1, 2]
            dashboard.add(results("a", [3], first=2))
            assert next(filter(None, points)) == [3]


def test_a_reader_that_stops_holds_up_nobody_and_is_told_what_it_missed():
    with serving() as (dashboard, client), client.stream("GET", "/api/events") as stopped:
        for first in range(0, 200_000, 10_000):
            dashboard.add(results("a", np.arange(10_000), first=first))
        with client.stream("GET", "/api/events") as other:
            dashboard.add(results("b", [7]))
            assert next(events(other, "result"))["series"] == "b"
        assert next(events(stopped, "gap"))["missed"] >= 10_000


def test_the_server_stops_though_a_stream_is_open(caplog):
    with socket.socket() as reader, serving() as (_, client):
        reader.connect(("127.0.0.1", client.base_url.port))
        reader.sendall(b"GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert reader.recv(12) == b"HTTP/1.1 200"
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


def test_a_port_in_use_is_refused_with_the_remedy():
    with serving() as (_, client), pytest.raises(ListenError, match=r"in use.*--port"):
        Dashboard(DashboardOptions(port=client.base_url.port)).__enter__()


def test_metrics_hold_the_latest_figures_of_the_first_series_and_leave_out_nulls():
    with serving(metrics_series=len(AWKWARD)) as (dashboard, client):
        dashboard.add(results(AWKWARD, [10] * len(AWKWARD), mase=np.nan))
        dashboard.add(results("one too many", [1]))
        families = text_string_to_metric_families(client.get("/metrics").text)
    samples = {(s.name, s.labels.get("series")): s.value for f in families for s in f.samples}
    fields = ["value", "forecast", "lower", "upper", "error", "score", "next_forecast"]
    for name in AWKWARD:
        assert [samples[f"stepahead_{f}", name] for f in fields] == [10, 9, 7, 11, 1, 0.25, 12]
    assert {series for _, series in samples} == {*AWKWARD, None}
    assert "stepahead_mase" not in {name for name, _ in samples}
    assert samples["stepahead_dashboard_unexported", None] == 1
