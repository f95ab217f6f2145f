"""Incidents from a worker, on a real broker: each opens once and closes once."""

import asyncio
import json
import time

import pytest

from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.kafka.client import reader
from stream.kafka.client.links import Client
from stream.kafka.reset import Reset
from stream.kafka.worker import duty, partition, processor, silence
from stream.kafka.worker.transactions import Writer
from tests.kafka.site import MODEL, learned, metric, readings, until

LIMIT = {"limit_above": 100}
OVER = [{"series": "tank", "time": f"2026-03-01T0{hour}:00:00Z", "value": 150} for hour in range(3)]


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(silence, "GRACE", 500_000)
    monkeypatch.setattr(duty, "FIRST_WAIT", 0.05)
    monkeypatch.setattr(partition, "LONGEST_QUIET", 0.3)


def quick(ticks):
    """Readings a tenth of a second apart, so that three steps soon pass."""
    return [{"series": "pump", "time": 1_772_323_200 + n / 10, "value": n % 3} for n in ticks]


def story(site):
    return [(each["kind"], each["state"]) for each in site.read(".incidents")]


async def published(worker, kind, state):
    await until(lambda: metric(worker, "incident_records_total", kind=kind, state=state))


async def test_incidents_are_those_of_replay_through_a_crash_while_one_is_open(site, cli, tmp_path):
    given = readings(["a", "b"], range(200))
    for reading in given[200:220:2]:
        reading["value"] += 500
    site.send(given[:210])
    first = await site.crash_at_end(settings=LIMIT)
    site.send(given[210:])
    await site.catch_up(settings=LIMIT)

    (tmp_path / "log.jsonl").write_text("".join(json.dumps(each) + "\n" for each in given))
    flags = "--model", MODEL, "--limit-above", 100, "--incidents", "incidents.jsonl"
    assert cli("replay", "log.jsonl", *flags).code == 0
    replayed = list(map(json.loads, (tmp_path / "incidents.jsonl").read_text().splitlines()))
    assert site.read(".incidents") == replayed
    assert {("limit", "open"), ("limit", "closed")} <= set(story(site))
    assert {record.key() for record in site.broker.read(f"{site.output}.incidents")} == {b"a"}
    assert metric(first, "incident_records_total", kind="limit", state="open") == 1


@pytest.mark.parametrize("settings", [{}, {"aggregate": "count", "step": "200ms"}])
async def test_silence_opens_once_lasts_through_a_crash_and_closes_with_a_reading(site, settings):
    site.send(quick(range(20)))
    async with site.running(crash=True, settings=settings) as worker:
        await published(worker, "silent", "open")
    async with site.running(crash=True, settings=settings) as worker:
        await asyncio.sleep(2)
        assert story(site) == [("silent", "open")]
        site.send(quick([100]))
        await published(worker, "silent", "closed")

    opening, closing = site.read(".incidents")[:2]
    assert (closing["id"], closing["since"]) == (opening["id"], opening["since"])


async def test_a_series_that_stopped_while_no_worker_ran_is_found_silent(site):
    site.send(quick(range(20)))
    await site.catch_up()
    async with site.running() as worker:
        await published(worker, "silent", "open")


async def test_a_series_whose_readings_wait_in_a_backlog_is_not_silent(site, monkeypatch):
    real = Writer.commit

    async def slowly(*arguments):
        await asyncio.sleep(0.25)
        await real(*arguments)

    monkeypatch.setattr(Writer, "commit", slowly)
    monkeypatch.setattr(processor, "LARGEST_SHARE", 100)
    site.send(quick(range(20)) + readings(["other"], range(1000)) + quick([20]))
    async with site.running() as worker:
        await published(worker, "silent", "open")

    assert [each["since"][17:] for each in site.read(".incidents") if each["kind"] == "silent"] == [
        "02Z"
    ]


async def test_no_series_is_silent_while_kafka_is_away_or_as_it_returns(site, monkeypatch):
    real, back = Client.send, asyncio.Event()

    async def unanswered(*arguments, **keywords):
        await back.wait()
        return await real(*arguments, **keywords)

    monkeypatch.setattr(reader, "_PROMPT_SECONDS", 1.5)
    async with site.running(silent_after="2s") as worker:
        site.send(quick(range(20)))
        await until(lambda: metric(worker, "results_total") == 20)
        monkeypatch.setattr(Client, "send", unanswered)
        await asyncio.sleep(3.5)
        returned = time.time()
        back.set()
        await published(worker, "silent", "open")

    [record] = site.broker.read(f"{site.output}.incidents")
    assert record.timestamp()[1] / 1000 >= returned + 2


async def test_an_expired_series_closes_all_its_incidents(site):
    site.send([each | {"value": 150} for each in quick(range(20))])
    async with site.running(expire_after="4s", settings=LIMIT) as worker:
        await until(lambda: metric(worker, "notices_total", kind="expired"))

    assert story(site) == [(k, state) for state in ("open", "closed") for k in ("limit", "silent")]
    assert site.read(".incidents")[-1]["summary"] == "pump has expired."
    assert set(site.stored()) == {b"progress", b"config", b"origin"}


@pytest.mark.parametrize("series", [{"tank"}, None])
async def test_a_reset_closes_incidents_though_no_reading_follows(site, series):
    site.send(OVER)
    async with site.running(settings=LIMIT) as worker:
        await published(worker, "limit", "open")
        assert await Reset(site.connection, site.options(), series).run() == {"tank"}
        await published(worker, "limit", "closed")

    assert [each["summary"] for each in site.read(".incidents")][1:] == ["tank was reset."]


async def test_a_config_that_starts_a_series_afresh_closes_its_incidents(site):
    site.send(OVER)
    await site.catch_up(settings=LIMIT)
    await site.catch_up(settings=LIMIT | {"timezone": "Asia/Tokyo"})

    assert story(site) == [("limit", "open"), ("limit", "closed")]


async def test_an_incident_that_is_open_in_a_warm_start_is_made_known(site):
    engine = Engine(Settings(model=MODEL, **LIMIT))
    learned(engine, OVER[:2])
    site.send(OVER[2:])
    await site.catch_up(settings=LIMIT, warm={"tank": engine.snapshot("tank")})

    assert story(site) == [("limit", "open")]
