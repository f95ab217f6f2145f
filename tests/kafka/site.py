"""One test's topics and group on a broker, with the means to feed, run and read them."""

import asyncio
import contextlib
import json
import math
from datetime import UTC, datetime, timedelta

import numpy as np

from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.kafka.client.connection import Connection
from stream.kafka.options import WorkerOptions
from stream.kafka.worker.worker import Worker
from stream.messages import encode
from stream.messages.fields import Fields

MODEL = "holt:alpha=0.3,beta=0.1"
"""It never forgets a reading altogether, so one lost or learned twice shows in later results."""


def readings(names, hours):
    """Hourly readings of each series, interleaved. A value depends only on its name and hour."""
    return [
        {
            "series": name,
            "time": f"{datetime(2026, 3, 1, tzinfo=UTC) + timedelta(hours=hour):%FT%TZ}",
            "value": round(50 + 10 * math.sin(hour * 0.7 + sum(name.encode())), 3),
        }
        for hour in hours
        for name in names
    ]


def observations(given):
    times = np.array([each["time"].removesuffix("Z") for each in given], "datetime64[us]")
    return Observations.of([x["series"] for x in given], times, [x["value"] for x in given])


def learned(engine, given):
    """The results of an engine that never saw Kafka."""
    results = engine.process(observations(given)).results
    return [json.loads(value) for value in encode.records(results)[1]]


def expected(given, model=MODEL, **settings):
    return by_series(learned(Engine(Settings(model=model, **settings)), given))


def by_series(results):
    """Only the order within a series is promised."""
    return sorted(results, key=lambda result: result["series"])


async def until(condition, seconds=90):
    async with asyncio.timeout(seconds):
        while not condition():
            await asyncio.sleep(0.02)


class Site:
    def __init__(self, broker, partitions=1, config=None):
        self.broker = broker
        self.connection = Connection(bootstrap=broker.bootstrap)
        self.input = broker.create_topic(partitions=partitions, config=config)
        self.output, self.group = broker.name("out"), broker.name("group")
        self.state = f"{self.group}.{self.input}.state"

    @property
    def flags(self):
        topics = "--input", self.input, "--group", self.group
        return ["--bootstrap", self.broker.bootstrap, *topics]

    @property
    def run_flags(self):
        return [*self.flags, "--output", self.output]

    def send(self, given, **settings):
        self.broker.send(self.input, [(x["series"], json.dumps(x)) for x in given], **settings)

    def scatter(self, given, chunk=1, among=None):
        """Send without keys: up to `chunk` records to one partition, and then on to another."""
        self.broker.scatter(self.input, map(json.dumps, given), chunk, among)

    def read(self, suffix=""):
        return [json.loads(record.value()) for record in self.broker.read(self.output + suffix)]

    def results(self):
        return by_series(self.read())

    def stored(self):
        latest = {record.key(): record.value() for record in self.broker.read(self.state)}
        return {key: value for key, value in latest.items() if value is not None}

    def options(self, **options):
        ours = {"input": self.input, "output": self.output, "group": self.group}
        return WorkerOptions(**ours | options)

    def worker(self, model=MODEL, settings=None, fields=None, warm=None, **options):
        settings = Settings(model=model, **settings or {})
        return Worker(self.connection, self.options(**options), settings, fields or Fields(), warm)

    async def catch_up(self, **options):
        """Run a worker to the end of the input, and stop it cleanly."""
        worker = self.worker(exit_at_end=True, **options)
        await asyncio.wait_for(worker.run(), 180)
        return worker

    @contextlib.asynccontextmanager
    async def running(self, crash=False, worker=None, ready=True, **options):
        """A worker at work. If it is to `crash`, it ends without saving or committing anything."""
        worker = worker or self.worker(**options)
        task = asyncio.create_task(worker.run())
        try:
            await until(lambda: task.done() or not ready or worker.readiness() is None, 180)
            if task.done():
                task.result()
            yield worker
        finally:
            task.cancel() if crash else worker.stop()
            with contextlib.suppress(asyncio.CancelledError):
                await task

    async def drained(self, seconds=90):
        async with asyncio.timeout(seconds):
            while await asyncio.to_thread(self.broker.lag, self.group, self.input):
                await asyncio.sleep(0.05)

    async def crash_at_end(self, **options):
        async with self.running(crash=True, **options) as worker:
            await self.drained()
        return worker


def metric(worker, name, **labels):
    return worker.monitor.registry.get_sample_value(f"stepahead_{name}", labels)
