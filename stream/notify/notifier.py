"""`stepahead notify` at work: from the topic of incidents, through a docket, to each receiver."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import aclosing, suppress
from typing import NoReturn

from prometheus_client import CollectorRegistry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import Records
from stream.kafka.errors import BrokerError, TransientError
from stream.kafka.notebook import Notebook
from stream.kafka.options import WorkerOptions
from stream.kafka.subscription import WHOLE, State, Subscription
from stream.messages import incidents
from stream.messages.rejection import UnusableError
from stream.models.core.duration import SECOND
from stream.notify.alertmanager import Alertmanager
from stream.notify.bookmark import Bookmark, Place
from stream.notify.courier import Courier, Receiver
from stream.notify.docket import Docket
from stream.notify.http import Client, open_client
from stream.notify.options import NotifyOptions
from stream.notify.webhook import Webhook
from stream.notify.wording import Wording

log = logging.getLogger(__name__)

TICK = 0.25
KAFKA_WAIT = 5.0
"""Seconds before Kafka is tried again, and for the last bookmarks at a stop."""
STALLED = 60.0
"""Seconds without a tick after which the process is not healthy."""
REPORT_SECONDS = 60.0


class Notifier:
    """Sends nothing until it has read the whole topic, since any opening may have its closing."""

    def __init__(self, connection: Connection, names: WorkerOptions, options: NotifyOptions):
        self.registry = CollectorRegistry()
        self._connection, self._names, self._options = connection, names, options
        self._notebook = Notebook(connection, f"{names.output}.notified")
        self._couriers: dict[str, Courier] = {}  # By the key of the bookmark.
        self._noted: dict[str, int] = {}  # Each docket's `changes` when its bookmark was written.
        self._reading_fault: str | None = "Starting"
        self._bookmark_fault: str | None = None
        self._loaded = asyncio.Event()
        self._unusable = 0
        self._ticked = time.monotonic()
        self.registry.register(self)

    async def run(self) -> NoReturn:
        """Go on until cancelled. Only a `SetupError`, such as a wrong password, ends it."""
        async with open_client() as client:
            try:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._tick())
                    await self._load_dockets(client)
                    tasks.create_task(self._follow())
                    await self._loaded.wait()
                    for courier in self._couriers.values():
                        tasks.create_task(self._deliver(courier))
                    tasks.create_task(self._report_old_news())
                    await self._keep_bookmarks()
            except ExceptionGroup as failures:
                raise failures.exceptions[0] from None
            finally:
                with suppress(BrokerError, TimeoutError):
                    async with asyncio.timeout(KAFKA_WAIT), aclosing(self._notebook):
                        await self._write_bookmarks()

    def liveness(self) -> str | None:
        return "The event loop is stuck" if time.monotonic() - self._ticked > STALLED else None

    def readiness(self) -> str | None:
        faults = [self._reading_fault, *(each.fault for each in self._couriers.values())]
        return next(filter(None, [*faults, self._bookmark_fault]), None)

    def collect(self) -> Iterator[Metric]:
        prefix, by = "stepahead_notify", ["receiver"]
        waiting = GaugeMetricFamily(f"{prefix}_waiting", "Incidents not yet sent.", labels=by)
        failures = CounterMetricFamily(f"{prefix}_failures", "Failed requests.", labels=by)
        for courier in self._couriers.values():
            waiting.add_metric([courier.receiver.name], courier.waiting)
            failures.add_metric([courier.receiver.name], courier.failures)
        yield from (waiting, failures)
        yield GaugeMetricFamily(f"{prefix}_ready", "1 if all is well.", not self.readiness())
        yield CounterMetricFamily(f"{prefix}_unusable", "Records of no incident.", self._unusable)

    def _receivers(self, client: Client) -> Iterator[Receiver]:
        wording = Wording(self._options.dashboard_url)
        for address in self._options.alertmanager:
            yield Alertmanager(address, client, wording, self._names.output)
        if self._options.webhook:
            yield Webhook(self._options.webhook, client, wording)

    async def _load_dockets(self, client: Client) -> None:
        max_age, began = self._options.max_age.typical / SECOND, time.time()
        notes = await self._read_notes()
        keyed = {f"{self._names.group}/{each.name}": each for each in self._receivers(client)}
        self._couriers = {
            key: Courier(receiver, Docket(_bookmark(key, notes), max_age, began))
            for key, receiver in keyed.items()
        }

    async def _read_notes(self) -> dict[str, bytes]:
        while True:
            try:
                return await self._notebook.read()
            except TransientError as error:
                self._report("unreachable", f"{error}.")
                await asyncio.sleep(KAFKA_WAIT)

    async def _follow(self) -> NoReturn:
        history = {self._names.incidents: WHOLE}
        await Subscription(self._connection, history, self._receive, self._report).run()

    def _receive(self, topic: str, records: Records) -> None:
        now = time.time()
        columns = records.offsets, records.timestamps, records.values
        for offset, stamp_ms, payload in zip(*columns, strict=True):
            try:
                incident = incidents.decode(payload)
            except UnusableError as error:
                self._unusable += 1
                if self._unusable.bit_count() == 1:  # The 1st, 2nd, 4th, 8th and so on.
                    where = f"{topic}[{records.partition}] at offset {offset}"
                    log.warning("%s is %s; %d passed over so far", where, error, self._unusable)
                continue
            for courier in self._couriers.values():
                courier.docket.add(incident, Place(records.partition, offset, stamp_ms), now)

    def _report(self, state: State, detail: str) -> None:
        if detail and detail != self._reading_fault:
            log.warning("%s", detail)
        self._reading_fault = None if state == "live" else detail or "Reading earlier incidents"
        if state == "live":
            names = " and the ".join(each.receiver.name for each in self._couriers.values())
            log.info("Following %s, to tell the %s", self._names.incidents, names)
            self._loaded.set()

    async def _tick(self) -> NoReturn:
        while True:
            self._ticked = time.monotonic()
            if not self._reading_fault:
                for courier in self._couriers.values():
                    courier.docket.settle(time.time())
            await asyncio.sleep(TICK)

    async def _deliver(self, courier: Courier) -> NoReturn:
        """This goes on while Kafka is away, so that open alerts stay open."""
        while True:
            await asyncio.sleep(max(TICK, await courier.deliver()))

    async def _report_old_news(self) -> NoReturn:
        """Readings that always come late look like a backfill, and that must not go unsaid."""
        reported = 0
        while True:
            if (count := max(c.docket.too_old for c in self._couriers.values())) > reported:
                log.info(
                    "Closed incidents that were passed over as older than --max-age (%s): %d",
                    self._options.max_age,
                    count - reported,
                )
            reported = count
            await asyncio.sleep(REPORT_SECONDS)

    async def _keep_bookmarks(self) -> NoReturn:
        """A failure here holds up no message."""
        while True:
            try:
                async with aclosing(self._notebook):
                    while True:
                        await self._write_bookmarks()
                        self._bookmark_fault = None
                        await asyncio.sleep(TICK)
            except BrokerError as error:
                if not self._bookmark_fault:
                    log.warning("%s. Until that works, a restart may repeat messages", error)
                self._bookmark_fault = str(error)
                await asyncio.sleep(KAFKA_WAIT)

    async def _write_bookmarks(self) -> None:
        """Write the bookmarks that have changed. Until all is read, they would be incomplete."""
        if not self._loaded.is_set():
            return
        for key, courier in self._couriers.items():
            if (changes := courier.docket.changes) != self._noted.get(key):
                await self._notebook.write(key, courier.docket.bookmark().text())
                self._noted[key] = changes


def _bookmark(key: str, notes: dict[str, bytes]) -> Bookmark | None:
    try:
        return Bookmark.parse(notes[key]) if key in notes else None
    except ValueError as error:
        log.warning("The bookmark %s cannot be read (%s), so it starts as if new", key, error)
        return None
