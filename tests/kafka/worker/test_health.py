"""A worker that is not working must not look healthy."""

import asyncio
import json
import re
import shutil
import subprocess
import threading
from pathlib import Path

import confluent_kafka
import pytest

from stream.engine.engine import Engine
from stream.kafka.errors import TransientError
from stream.kafka.worker import lookout
from stream.kafka.worker import worker as worker_module
from stream.kafka.worker.transactions import Writer
from tests.faults.quotas import limited
from tests.kafka.site import metric, readings, until

RULES = Path(__file__).parents[3] / "deploy" / "prometheus" / "worker-rules.yml"


@pytest.fixture(autouse=True)
def _quick_looks(monkeypatch):
    monkeypatch.setattr(lookout, "LOOK_SECONDS", 0.5)


def of_partition(worker, site, name):
    return metric(worker, name, topic=site.input, partition="0")


async def test_input_behind_an_open_transaction_is_lag_and_then_a_stall(site, monkeypatch):
    upstream = confluent_kafka.Producer(site.broker.settings | {"transactional.id": site.input})
    upstream.init_transactions(60)
    async with site.running() as worker:
        upstream.begin_transaction()
        upstream.produce(site.input, json.dumps(readings(["a"], [0])[0]))
        upstream.flush(60)
        site.send(readings(["b"], range(99)))
        await until(lambda: of_partition(worker, site, "lag") == 100, 20)
        monkeypatch.setattr(worker_module, "STALLED_SECONDS", 1.5)
        await until(lambda: "100 offsets behind" in (worker.readiness() or ""))
        assert of_partition(worker, site, "stalled_seconds") > 1.5
        assert worker.liveness() is None, "a restart would not help"

        upstream.commit_transaction(60)
        await until(lambda: metric(worker, "ready") == 1 and not of_partition(worker, site, "lag"))


async def test_lag_is_known_while_a_partition_keeps_failing(site, monkeypatch):
    async def fail(*_):
        raise TransientError("No answer")

    site.send(readings(["a"], range(10)))
    await site.catch_up()
    monkeypatch.setattr(Writer, "commit", fail)
    site.send(readings(["a"], range(10, 50)))
    worker = site.worker()
    running = asyncio.create_task(worker.run())
    try:
        await until(lambda: of_partition(worker, site, "lag") == 40, 30)
        assert metric(worker, "ready") == 0
    finally:
        worker.stop()
        await running


async def test_a_model_that_hangs_fails_the_liveness_probe(site, monkeypatch):
    real, released = Engine.process, threading.Event()
    async with site.running() as worker:
        monkeypatch.setattr(worker_module, "HUNG_SECONDS", 0.3)
        monkeypatch.setattr(Engine, "process", lambda *given: released.wait() and real(*given))
        site.send(readings(["a"], range(3)))
        try:
            await until(lambda: "learning one slice" in (worker.liveness() or ""), 20)
        finally:
            released.set()


async def test_a_quota_is_named_in_the_metrics(site):
    async with site.running() as worker:
        before = metric(worker, "throttled_seconds_total", quota="producer_byte_rate")
        with limited(site.broker, "producer_byte_rate", 5000):
            site.send(readings(["a"], range(500)))
            await until(
                lambda: (
                    metric(worker, "throttled_seconds_total", quota="producer_byte_rate") > before
                )
            )


@pytest.mark.skipif(not shutil.which("promtool"), reason="apt-get install prometheus")
def test_each_alert_rule_fires_on_its_fault():
    cases = Path(__file__).with_name("rules_test.yml")
    done = subprocess.run(["promtool", "test", "rules", cases], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


async def test_the_rules_ask_only_for_metrics_that_a_worker_has(site):
    async with site.running() as worker:
        names = {s.name for family in worker.monitor.registry.collect() for s in family.samples}
    assert set(re.findall(r"stepahead_\w+", RULES.read_text())) <= names
