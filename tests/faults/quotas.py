"""Work off a backlog under each of Kafka's three quotas, and compare the output with `replay`.

python -m tests.faults.quotas                              200,000 readings under each
python -m tests.faults.quotas --only producer_byte_rate    under one
"""

import argparse
import asyncio
import contextlib
import json
import math
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import httpx
from aiokafka import AIOKafkaClient
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Array, Boolean, Float64, Int16, Int32, Schema, String

from tests.faults import verdict
from tests.faults.traffic import HOUR, START
from tests.faults.workers import STEPAHEAD
from tests.kafka.broker import Broker, free_ports

QUOTAS = {"consumer_byte_rate": 2**20, "producer_byte_rate": 2**19, "request_percentage": 5}
MODEL = "holt_winters:period=24,alpha=0.3,beta=0.1,gamma=0.6"
HORIZON = "--horizon=24"
HOURS = 100
JAVAS_BATCH = 2**14
_RESULTS = re.compile(r"^stepahead_dashboard_results_total (.*)", re.MULTILINE)
_TEXT = String("utf-8")


@dataclass(frozen=True)
class Trial:
    results: verdict.Comparison
    shown: int
    """The results that a dashboard loaded."""
    seconds: float
    written: int
    """The results that were sent, with those of aborted transactions."""
    worker_log: str
    dashboard_log: str

    @property
    def passed(self):
        return self.results.exact and self.shown == self.results.expected

    def __str__(self):
        named = set(re.findall("|".join(QUOTAS), self.worker_log + self.dashboard_log))
        return (
            f"{self.results}; {self.written:,} sent in {self.seconds:.0f} s, with "
            f"{self.worker_log.count('goes back to its last commit')} failed commits; the "
            f"dashboard loaded {self.shown:,}; the logs name {', '.join(sorted(named)) or 'none'}"
        )


def trial(cluster, quota, rate, backlog, folder, partitions=4, patience=1800):
    """A worker reads half, and another the rest, so the state is read under the quota too."""
    source, output = cluster.create_topic(partitions=partitions), cluster.name("out")
    given = _readings(backlog)
    shared = [f"--bootstrap={cluster.bootstrap}", f"--output={output}"]
    run = [*STEPAHEAD, "run", *shared, f"--input={source}", f"--group={output}", "--exit-at-end"]
    log, seconds = "", 0.0
    with limited(cluster, quota, rate):
        for half in (given[: backlog // 2], given[backlog // 2 :]):
            records = [(each["series"], json.dumps(each)) for each in half]
            cluster.send(source, records, batch_size=JAVAS_BATCH)
            began, command = time.monotonic(), [*run, f"--model={MODEL}", HORIZON]
            done = subprocess.run(command, capture_output=True, text=True, timeout=patience)
            assert done.returncode == 0, done.stderr
            log, seconds = log + done.stderr, seconds + time.monotonic() - began
        shown, dashboard_log = _load(shared, backlog, folder, patience)
    expected = verdict.replayed(given, MODEL, folder, HORIZON)
    found = [json.loads(record.value()) for record in cluster.read(output)]
    written = len(cluster.read(output, "read_uncommitted"))
    return Trial(verdict.compare(expected, found), shown, seconds, written, log, dashboard_log)


def _readings(count):
    noise, series = random.Random(1), count // HOURS
    return [
        {
            "series": f"meter-{number}",
            "time": (START + hour * HOUR).isoformat(),
            "value": 100 + 20 * math.sin((hour + number) * math.tau / 24) + noise.gauss(0, 2),
        }
        for hour in range(HOURS)
        for number in range(series)
    ]


def _load(flags, count, folder, patience):
    """How many results a new dashboard comes to hold, and its log."""
    [port], log = free_ports(1), folder / "dashboard.log"
    command = [*STEPAHEAD, "dashboard", *flags, f"--port={port}", f"--history={10 * count}"]
    give_up, shown = time.monotonic() + patience, 0
    with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            while shown < count and process.poll() is None and time.monotonic() < give_up:
                time.sleep(0.3)
                with contextlib.suppress(httpx.TransportError):
                    page = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text
                    shown = int(float(_RESULTS.search(page)[1]))
        finally:
            process.kill()
    return shown, log.read_text()


class _Altered(Response):
    API_KEY, API_VERSION = 49, 0
    SCHEMA = Schema(("throttle_time_ms", Int32), ("entries", Int32), ("error_code", Int16))


class _Alteration(RequestStruct):
    API_KEY, API_VERSION, RESPONSE_TYPE = 49, 0, _Altered
    SCHEMA = Schema(
        (
            "entries",
            Array(
                ("entity", Array(("type", _TEXT), ("name", _TEXT))),
                ("changes", Array(("key", _TEXT), ("value", Float64), ("remove", Boolean))),
            ),
        ),
        ("validate_only", Boolean),
    )


class _AlterClientQuotas(Request[_Alteration]):
    API_KEY = 49

    def __init__(self, *change):
        self._change = change

    def build(self, struct):
        return struct([([("client-id", "stepahead")], [self._change])], False)


@contextlib.contextmanager
def limited(cluster, quota, rate):
    """A quota on our client id. The test's own clients have another."""

    async def alter(remove):
        client = AIOKafkaClient(bootstrap_servers=cluster.bootstrap)
        await client.bootstrap()
        try:
            request = _AlterClientQuotas(quota, rate, remove)
            assert (await client.send(client.get_random_node(), request)).error_code == 0
        finally:
            await client.close()

    with ThreadPoolExecutor(1) as apart:
        apart.submit(asyncio.run, alter(False)).result()
        try:
            yield
        finally:
            apart.submit(asyncio.run, alter(True)).result()


def main():
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("--backlog", type=int, default=200_000, help="default: 200000")
    parser.add_argument("--only", choices=QUOTAS, action="append")
    given, passed = parser.parse_args(), True
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder, "kafka")) as broker:
        for quota in given.only or QUOTAS:
            outcome = trial(broker, quota, QUOTAS[quota], given.backlog, Path(folder))
            print(f"{quota}={QUOTAS[quota]}: {outcome}", flush=True)
            passed &= outcome.passed
    print("PASSED" if passed else "FAILED")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
