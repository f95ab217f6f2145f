"""Incidents, limits and warnings, from the topics to the API, the files and the metrics."""

import csv
import io
import time

import numpy as np
import pytest
from confluent_kafka.admin import AclBinding, AclBindingFilter, AdminClient
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from stream.dashboard.bulletin import KINDS, OF_A_KIND, Bulletin
from stream.dashboard.casebook import Casebook
from stream.dashboard.metrics import LINGER, Metrics
from stream.dashboard.queries import OverviewQuery
from stream.dashboard.store import Store
from stream.engine.settings import Rule, Settings
from stream.kafka.client.connection import Connection
from stream.messages import encode, status
from tests.dashboard.made import AWKWARD, HOUR, START, ended, incident, plain, results, serving
from tests.kafka.broker import Broker, require_kafka


def store_of(records, clock=time.time):
    store = Store("test", 100, clock)
    store.casebook.knowledge = "live"
    for record in records:
        store.add_incident(record)
    return store


def states(store):
    return [(row["series"], row["state"]) for row in plain(store.overview(OverviewQuery()))["rows"]]


def table(answer):
    assert answer.content.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"), newline="")))


def eventually(question):
    for _ in range(1200):
        if answer := question():
            return answer
        time.sleep(0.05)
    raise AssertionError("it never came")


def test_open_incidents_decide_a_series_state_and_its_place():
    store = store_of(
        [
            incident("stuck", 0, kind="stuck"),
            incident("dead", 0, kind="silent", severity="critical"),
            *ended("mended", 0, 1),
        ]
    )
    store.add(results(["stuck", "dead", "mended"], [1, 1, 1], mase=0.1))
    store.add(results("one alarm", [1], anomaly=True, mase=2))
    expected = [("dead", "silent"), ("stuck", "alarm"), ("mended", "ok"), ("one alarm", "ok")]
    assert states(store) == expected
    store.add_incident(incident("stuck", 0, 5, kind="stuck", state="closed"))
    assert dict(states(store))["stuck"] == "ok"


def test_a_series_is_not_ok_when_its_worker_has_stopped():
    now = [1e9]
    store = store_of([], lambda: now[0])
    store.add(results("a", [1]))
    now[0] += 4 * 3600
    assert states(store) == [("a", "silent")]


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 9), st.booleans()), max_size=200))
def test_an_incident_is_open_if_its_last_record_says_so_however_many_others_closed(records):
    casebook, last = Casebook(most_closed=3), {}
    for published, (series, since, is_open) in enumerate(records):
        casebook.add(incident(series, since, state="open" if is_open else "closed"), published)
        last[series, START + since * HOUR] = is_open
        known = [(case.opening.series, case.opening.since) for case in casebook.open]
        assert sorted(known) == sorted(key for key, is_open in last.items() if is_open)
        assert len(casebook.cases) - len(known) <= 3


def test_the_closed_incidents_that_stay_are_the_last_published_not_the_last_read():
    casebook = Casebook(most_closed=2)
    for series, published in [("new", 30), ("newer", 40), ("old", 10), ("older", 5)]:
        casebook.add(incident(series, 0, state="closed"), published)
    assert ({case.opening.series for case in casebook.cases}, casebook.forgotten) == (
        {"new", "newer"},
        2,
    )


def test_open_incidents_past_the_limit_are_counted():
    casebook = Casebook(most_open=2)
    for series in "abca":
        casebook.add(incident(series, 0), 0)
    assert (sorted(casebook.worst), casebook.omitted) == (["a", "b"], 1)


def test_an_incidents_picture_has_what_went_before_and_loses_no_spike():
    store = store_of([incident("a", 2000), incident("no results", 0)])
    values = np.where(np.arange(3000) < 2000, 130.0, 0.0)
    values[1234] = 999
    store.add(results("a", values))
    pictured, bare = (each["outline"] for each in store.headlines()["open"])
    assert (pictured["since"], bare) == (pytest.approx(2 / 3, abs=0.001), None)
    assert {*pictured["value"]} == {0, 130, 999}
    assert len(pictured["value"]) < 200


@pytest.fixture(scope="module")
def client():
    with serving() as (dashboard, client):
        records = [
            *ended("pump-1", 1, 3, severity="critical"),
            *ended("pump-2", 6, 7, kind="spike"),
            incident("fan", 4, kind="limit", eta=START + 20 * HOUR),
            incident("pump-1", 9, kind="stuck"),
        ]
        dashboard.add(results("pump-1", range(12)), records)
        yield client


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", "stuck-9 limit-4 spike-6 shift-1"),
        ("state=open", "stuck-9 limit-4"),
        ("name=pump-1", "stuck-9 shift-1"),
        ("search=PUMP&state=closed", "spike-6 shift-1"),
        ("kind=spike", "spike-6"),
        ("severity=critical", "shift-1"),
        ("from=2026-03-01T02:00:00Z&to=2026-03-01T05:00:00Z", "limit-4 shift-1"),
        ("from=2026-03-01T09:30:00%2B02:00", "stuck-9 limit-4"),
        ("offset=1&limit=2", "limit-4 spike-6"),
    ],
)
def test_incidents_are_listed_open_first_and_filtered(client, query, expected):
    found = client.get(f"/api/incidents?{query}").json()["incidents"]
    assert [each["id"] for each in found] == expected.split()


def test_a_closed_incident_keeps_its_opening_record(client):
    [found] = client.get("/api/incidents?kind=shift").json()["incidents"]
    assert (found["state"], found["time"], found["closed"]) == (
        "closed",
        "2026-03-01T01:00:00Z",
        "2026-03-01T03:00:00Z",
    )
    assert (found["summary"], found["closing_summary"]) == ("pump-1 fell to 0.", "pump-1 is back.")


@pytest.mark.parametrize("path", ["incidents?from=2026-03-01T00:00", "series.csv?name=a&from=soon"])
def test_a_time_that_is_no_instant_is_refused(client, path):
    answer = client.get(f"/api/{path}")
    assert (answer.status_code, answer.json()["error"].split(":")[0]) == (400, "from")


def test_a_series_file_has_the_results_of_a_period(client):
    period = "from=2026-03-01T00:00:00Z&to=2026-03-01T01:00:00Z"
    rows = table(client.get(f"/api/series.csv?name=pump-1&{period}"))
    assert [",".join(row.values()) for row in rows] == [
        "pump-1,naive,2026-03-01T00:00:00Z,0.0,-1.0,-3.0,1.0,false",
        "pump-1,naive,2026-03-01T01:00:00Z,1.0,0.0,-2.0,2.0,false",
    ]
    assert client.get("/api/series.csv?name=nobody").status_code == 404


def test_no_name_becomes_a_formula_or_a_number_in_a_spreadsheet():
    cells = {text: f"'{text}" for text in ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "007", "\uff1d1"]}
    cells |= {"a;=1+1": "a;'=1+1", 'b,"c"\r\nd': 'b,"c"\r\nd', "насос": "насос"}
    with serving() as (dashboard, client):
        for name, cell in cells.items():
            dashboard.add(results(name, [1], model=name, lower=np.nan), [incident(name, 0)])
            answer = client.get("/api/series.csv", params={"name": name})
            [point] = table(answer)
            assert (point["series"], point["model"], point["lower"]) == (cell, cell, "")
            assert not {*'"\r\n/'} & {*answer.headers["content-disposition"]}
            [row] = table(client.get("/api/incidents.csv", params={"name": name}))
            assert (row["series"], row["summary"]) == (cell, f"{cell} fell to 0.")


def samples(store, name, cap=10):
    families = Metrics(store, cap).collect()
    return {(*s.labels.values(),): s.value for f in families for s in f.samples if s.name == name}


def test_metrics_show_a_brief_incident_for_a_while_and_an_open_one_for_good():
    now = [2e9]
    records = [*ended("a", 0, 1), incident("a", 2), *ended("b", 3, 4, kind="spike")]
    store = store_of(records, lambda: now[0])
    shift, spike = ("a", "shift", "warning"), ("b", "spike", "warning")
    assert samples(store, "stepahead_incident_open") == {shift: 1, spike: 0}
    assert samples(store, "stepahead_incident_timestamp_seconds")[shift] == (START + 2 * HOUR) / 1e6
    now[0] += LINGER
    assert samples(store, "stepahead_incident_open") == {shift: 1}


def test_metrics_keep_the_gravest_within_the_cap_and_give_none_while_loading():
    store = store_of([incident("a", 0, severity="critical"), incident("b", 1), incident("c", 2)])
    assert list(samples(store, "stepahead_incident_open", cap=1)) == [("a", "shift", "critical")]
    assert samples(store, "stepahead_dashboard_unexported_incidents", cap=1) == {(): 2}
    totals = samples(store, "stepahead_dashboard_open_incidents", cap=1)
    assert totals == {("critical",): 1, ("warning",): 2}
    store.casebook.knowledge = "loading"
    assert samples(store, "stepahead_incident_open") == {}


def test_warnings_are_bounded_and_a_flood_of_one_kind_hides_no_other():
    bulletin = Bulletin()
    bulletin.warn(status.Warned("rare", "once"), 0)
    for second in range(1, 100):
        bulletin.warn(status.Warned("common", str(second // 2)), second)
    messages = [warning["message"] for warning in bulletin.warnings()["recent"]]
    assert messages == [*map(str, range(49, 49 - OF_A_KIND, -1)), "once"]
    for kind in range(100):
        bulletin.warn(status.Warned(str(kind), ""), 100)
    assert len(bulletin.warnings()["recent"]) == KINDS


def test_the_status_records_of_version_1_stay_readable():
    limits = b'{"series":"*","limit_above":9.0,"limit_below":null}'
    rules = b'{"type":"rules","rules":[%s],"version":1}' % limits
    warning = b'{"type":"warning","kind":"split","message":"Text.","version":1}'
    zoned = rules.replace(b"null}", b'null,"timezone":"UTC"}')
    assert status.rules(Settings(limit_above=9)) == (b"rules", zoned)
    assert status.warning("split", "Text.") == (b"warning/split", warning)
    assert status.read(rules) == status.Rules([status.Limits("*", 9, None)])
    assert status.read(warning) == status.Warned("split", "Text.")


def test_a_new_dashboard_learns_from_the_topics_what_is_open_however_old(broker):
    output = broker.create_topic()
    settings = Settings(limit_below=0, rules=(Rule(series="tank-*", limit_above=100),))
    with serving(history=10) as (dashboard, client):
        broker.send(output, zip(*encode.records(results("tank-1", [1], anomaly=True)), strict=True))
        dashboard.follow(Connection(bootstrap=broker.bootstrap), output)
        eventually(lambda: client.get("/api/status").json()["incidents"] == "absent")
        eventually(lambda: client.get("/api/overview?state=alarm").json()["matching"])

    later = [record for hour in range(1, 1500) for record in ended("busy", hour, hour + 1)]
    records = [*(incident(name, 0) for name in AWKWARD), *later]
    payloads = [(record.series, encode.incident(record)) for record in records]
    broker.send(broker.create_topic(name=f"{output}.incidents"), [*payloads, ("junk", "{}")])
    said = [status.rules(settings), status.warning("split", "Text.")]
    broker.send(broker.create_topic(name=f"{output}.status"), said)
    with serving(history=10) as (dashboard, client):
        dashboard.follow(Connection(bootstrap=broker.bootstrap), output)
        eventually(lambda: client.get("/api/status").json()["incidents"] == "live")
        found = client.get("/api/incidents?state=open").json()
        assert {each["series"] for each in found["incidents"]} == {*AWKWARD}
        assert (found["totals"]["closed"], client.get("/api/status").json()["malformed"]) == (
            1499,
            1,
        )
        [warning] = eventually(lambda: client.get("/api/warnings").json()["recent"])
        assert warning["message"] == "Text."
        eventually(lambda: client.get("/api/overview?state=ok").json()["matching"])
        series = client.get("/api/series?name=tank-1").json()
        assert (series["limit_above"], series["limit_below"]) == (100, 0)
        families = text_string_to_metric_families(client.get("/metrics").text)
        assert {s.name: s.value for f in families for s in f.samples}[
            "stepahead_limit_above"
        ] == 100


def test_acls_that_cover_only_the_topics_of_release_1_0_still_give_a_page(tmp_path, caplog):
    require_kafka()
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
    }
    with Broker(tmp_path, properties=properties) as broker, serving() as (dashboard, client):
        output = broker.create_topic()
        broker.send(output, zip(*encode.records(results("a", [1], anomaly=True)), strict=True))
        rest = "literal", "User:ANONYMOUS", "*", "all", "deny"
        acls = [AclBinding("topic", f"{output}.{name}", *rest) for name in ("incidents", "status")]
        admin = AdminClient(broker.settings)
        for done in admin.create_acls(acls).values():
            done.result(60)
        anything = AclBindingFilter("any", None, "any", None, None, "any", "any")
        eventually(lambda: len(admin.describe_acls(anything).result(60)) == len(acls))
        dashboard.follow(Connection(bootstrap=broker.bootstrap), output)
        eventually(lambda: client.get("/api/status").json()["incidents"] == "denied")
        eventually(lambda: client.get("/api/overview?state=alarm").json()["matching"])
    assert f"{output}.incidents" in caplog.text
