import asyncio
import socket

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from stream.kafka.errors import SetupError
from stream.kafka.worker import monitor, probes
from stream.kafka.worker import worker as worker_module
from stream.kafka.worker.monitor import Monitor
from tests.kafka.site import metric, readings, until


async def get(worker, path):
    async with httpx.AsyncClient(trust_env=False) as client:
        return await client.get(f"http://127.0.0.1:{worker.metrics_port}{path}")


async def test_metrics_account_for_every_input(site):
    given = readings(["a", "b"], range(10))
    site.send([*given, given[-1], {"series": "a", "time": "2026-03-02", "value": None}])
    async with site.running(metrics_port=0) as worker:
        await until(lambda: metric(worker, "observations_total", outcome="missing") == 1)
        await until(lambda: metric(worker, "series") == 2)
        await until(lambda: metric(worker, "lag", topic=site.input, partition="0") == 0)
        page = (await get(worker, "/metrics")).text

    samples = {
        (sample.name.removeprefix("stepahead_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(page)
        for sample in family.samples
    }
    assert samples["observations_total", "learned"] == samples["results_total",] == 20
    assert samples["observations_total", "rejected"] == samples["rejected_total", "duplicate"] == 1
    assert samples["lag", "0", site.input] == 0
    assert samples["partitions", "running"] == samples["recoveries_total",] == 1
    assert samples["commit_seconds_count",] >= 1
    assert samples["state_bytes",] > 0


async def test_a_worker_is_alive_from_the_start_and_ready_once_it_works(site, monkeypatch):
    worker = site.worker(metrics_port=0)
    connect, real = asyncio.Event(), worker_module.clients.reach

    async def reach(connection):
        await connect.wait()
        await real(connection)

    async def statuses():
        return [(await get(worker, path)).status_code for path in ("/healthz", "/readyz", "/")]

    monkeypatch.setattr(worker_module.clients, "reach", reach)
    running = asyncio.create_task(worker.run())
    try:
        await until(lambda: worker.metrics_port)
        assert await statuses() == [200, 503, 404]
        connect.set()
        await until(lambda: worker.readiness() is None)
        assert await statuses() == [200, 200, 404]
        monkeypatch.setattr(worker_module, "STUCK_SECONDS", 0)
        assert (await get(worker, "/healthz")).status_code == 503
    finally:
        worker.stop()
        await running


def test_a_port_in_use_is_one_sentence():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        serving = probes.serving(*taken.getsockname(), Monitor(list).registry, str, str)
        with pytest.raises(SetupError, match="change --metrics-port"), serving:
            pass


def test_a_flood_of_notices_is_counted_in_full_and_logged_in_part(caplog):
    caplog.set_level("INFO", "stream")
    watcher = Monitor(list)
    for number in range(100):
        watcher.notice("restart", f"series {number} starts afresh")
    watcher.notice("clock", "another kind")
    watcher.end_minute(early=True)

    assert watcher.registry.get_sample_value("stepahead_notices_total", {"kind": "restart"}) == 100
    assert caplog.messages[monitor.LINES_A_MINUTE :] == [
        "another kind",
        "95 more lines of the kind 'restart' were left out",
    ]
