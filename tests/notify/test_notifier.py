"""`stepahead notify` as a process of its own, on a real broker and a real Alertmanager."""

import asyncio
import contextlib
import itertools
import json
import random
import re
import subprocess
import sys
import time
import urllib.error
import urllib.request

import pytest

from stream.messages import encode
from tests.kafka.site import Site, until
from tests.notify.receivers import HOUR, Inbox, closed, opened


@pytest.fixture
def site(broker):
    return Site(broker)


@pytest.fixture
def chat():
    with Inbox() as started:
        yield started


class Process:
    def __init__(self, site, folder, chat, *flags):
        (folder / "webhook").write_text(chat.address + "\n")
        self._log = folder / "notify.log"
        self._command = [
            *(sys.executable, "-m", "stream", "notify", "--log-level=debug", "--probe-port=0"),
            *(f"--bootstrap={site.broker.bootstrap}", f"--output={site.output}"),
            *(f"--webhook-file={folder / 'webhook'}", *flags),
        ]

    @property
    def log(self):
        return self._log.read_text()

    @contextlib.contextmanager
    def running(self):
        """It is killed at the end, unless it has been stopped."""
        with self._log.open("w") as log, subprocess.Popen(self._command, stderr=log) as process:
            try:
                yield process
            finally:
                process.kill()
        assert "s3cr3t" not in self.log
        assert "Traceback" not in self.log

    def probe(self, path):
        port = re.search(r"on port (\d+)", self.log)[1]
        try:
            answer = urllib.request.urlopen(f"http://127.0.0.1:{port}{path}", timeout=30)
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            return answer.status, answer.read().decode()


def told(chat):
    records = [each for message in chat.messages for each in message.get("incidents", [message])]
    return [(each["series"], each["kind"], each["state"]) for each in records]


async def test_a_restart_tells_what_was_missed_and_neither_the_past_nor_anything_twice(
    site, chat, tmp_path
):
    topic = site.broker.create_topic(f"{site.output}.incidents", partitions=3)

    def publish(*incidents):
        site.broker.send(topic, [(each.series, encode.incident(each)) for each in incidents])

    old, pump = opened("old", at=time.time() - 9 * HOUR), opened("pump")
    site.broker.send(topic, [("stray", "no incident")])
    publish(old, closed(old, time.time() - 8 * HOUR), pump)
    chat.refusals = [(429, {"Retry-After": "2"})]
    notify = Process(site, tmp_path, chat)
    with notify.running() as process:
        await until(lambda: "429" in notify.log)
        assert notify.probe("/readyz")[0] == 503
        assert 'waiting{receiver="webhook"} 1' in notify.probe("/metrics")[1]
        await until(lambda: chat.messages and notify.probe("/readyz")[0] == 200)
        process.terminate()
        assert process.wait(30) == 0
    assert "is not an incident" in notify.log
    assert "older than --max-age (1h): 1" in notify.log

    spike = opened("flow", "spike")
    publish(spike, closed(spike), closed(pump))
    with notify.running():
        await until(lambda: len(chat.messages) == 4)
    pumps = [("pump", "shift", "open"), ("pump", "shift", "closed")]
    spikes = [("flow", "spike", "open"), ("flow", "spike", "closed")]
    assert told(chat) in (pumps + spikes, pumps[:1] + spikes + pumps[1:])
    assert json.loads(site.broker.read(f"{site.output}.notified")[-1].value())["version"] == 1


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("", "nobody to tell"),
        ("hooks.example/s3cr3t", "STEPAHEAD_WEBHOOK: must be a whole address"),
        ("https://hooks..example/s3cr3t", "must be a whole address"),
        ("https://hooks.example:s3cr3t/", "must be a whole address"),
        ("https://hooks.example/a\ns3cr3t", "must be a whole address"),
    ],
)
def test_a_missing_or_broken_address_is_refused_without_repeating_it(
    cli, monkeypatch, address, words
):
    monkeypatch.setenv("STEPAHEAD_WEBHOOK", address)
    done = cli("notify")
    assert (done.code, words in done.err, "s3cr3t" in done.err) == (2, True, False)


FAULTS = {("pump", "shift"), ("flow", "spike"), ("probe", "silent")}


def each_fault(state):
    return {(series, kind, state) for series, kind in FAULTS}


class Sensor:
    """Reads about 130 at each step. Its 200th reading is `behind` seconds old."""

    def __init__(self, site, name, step, behind):
        self._site, self._name, self._chance = site, name, random.Random(name)
        self._times = itertools.count(int(time.time()) - behind - 200 * step, step)

    def usual(self, count):
        self.send(*(self._chance.gauss(130, 2) for _ in range(count)))

    def send(self, *values):
        self._site.send(
            {"series": self._name, "time": next(self._times), "value": value} for value in values
        )


async def test_a_workers_three_faults_arrive_and_resolve_though_the_notifier_is_killed(
    site, alertmanager, inbox, chat, tmp_path
):
    pump, flow = (Sensor(site, name, step=60, behind=HOUR // 2) for name in ("pump", "flow"))
    probe = Sensor(site, "probe", step=1, behind=0)
    notify = Process(site, tmp_path, chat, f"--alertmanager={alertmanager.address}")
    async with site.running():
        with notify.running():
            pump.usual(200)
            pump.send(0, 0, 0)
            await until(lambda: inbox.messages and chat.messages)

        probe.usual(200)
        flow.usual(200)
        flow.send(400)
        flow.usual(20)
        await site.drained()
        published = await asyncio.to_thread(site.read, ".incidents")
        assert [each["state"] for each in published if each["series"] == "flow"] == [
            "open",
            "closed",
        ]

        with notify.running():
            await until(lambda: each_fault("firing") <= set(inbox.alerts()))
            assert ("pump", "shift", "resolved") not in inbox.alerts()
            pump.usual(20)
            probe.usual(1)
            await until(lambda: each_fault("resolved") <= set(inbox.alerts()))
            await until(lambda: each_fault("open") | each_fault("closed") <= set(told(chat)))
