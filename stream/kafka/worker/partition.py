"""One input partition at work: what each phase of its lifecycle does."""

import asyncio
import contextlib
import logging
import random
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from stream.kafka.client.reader import POLL_SECONDS, OutOfRangeError, Reader, open_reader
from stream.kafka.errors import TransientError
from stream.kafka.registry.client import RegistryAwayError
from stream.kafka.worker import lifecycle
from stream.kafka.worker.context import Context
from stream.kafka.worker.lifecycle import Order, Phase
from stream.kafka.worker.monitor import Reading
from stream.kafka.worker.processor import Parcel
from stream.kafka.worker.recovery import Recovery, first_kept
from stream.kafka.worker.rescue import Holding
from stream.kafka.worker.routes import Route
from stream.kafka.worker.transactions import Budget, Writer, open_writer

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_WAIT, LONGEST_WAIT = 1.5, 5.0
"""Seconds before another recovery. The first outlasts a heartbeat."""
LONGEST_QUIET = 10.0
"""With incidents open, a partition commits this often: only so would it learn of a reset."""


class Partition:
    """Each has its own thread, so a slow model holds up neither the event loop nor the others."""

    _reader: Reader
    _writer: Writer

    def __init__(
        self, context: Context, topic: str, number: int, all_loaded: Callable[[], Awaitable[None]]
    ) -> None:
        self.name = f"{topic}[{number}]"
        self.phase = Phase.RECOVERING
        self.computing_since: float | None = None
        """When its thread began the work that it is at."""
        self.reading = Reading(topic, number)
        self.loaded = asyncio.Event()
        """Set once its series count towards the limit, or a first try at that has failed."""
        self._context = context
        self._topic, self._number = topic, number
        self._all_loaded = all_loaded
        self._order = Order.WORK
        self._ordered = asyncio.Event()
        self._failures = 0
        self._holding: Holding | None = None
        self._budget = Budget()
        self._next_reading = self._committed_at = 0.0
        self._clients = contextlib.AsyncExitStack()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=self.name)

    @property
    def committed(self) -> int:
        """The input offset that this worker last committed."""
        return self._holding.committed if self._holding else -1

    @property
    def matched(self) -> set[int]:
        """The numbers of the rules, from 0, that its series have come under."""
        return set(self._holding.processor.matched) if self._holding else set()

    def tell(self, order: Order) -> None:
        self._order = order
        self._ordered.set()

    async def live(self) -> None:
        """Go through the lifecycle. Cancel this to close the partition at once."""
        phases = {
            Phase.RECOVERING: self._recover,
            Phase.RUNNING: self._run,
            Phase.SAVING: self._save,
            Phase.PARKED: self._ordered.wait,
            Phase.WAITING: self._wait,
        }
        try:
            while self.phase is not Phase.CLOSED:
                self._ordered.clear()
                try:
                    await phases[self.phase]()
                    self.phase = lifecycle.after(self.phase, self._order, failed=False)
                except TransientError as error:
                    log.warning("%s; %s goes back to its last commit", error, self.name)
                    self._failures += 1
                    self.phase = lifecycle.after(self.phase, self._order, failed=True)
        finally:
            self.phase = Phase.CLOSED
            self._holding = None
            self.loaded.set()
            self._thread.shutdown(wait=False)
            self._context.census.leave(self.name)
            await self._clients.aclose()

    @property
    def _held(self) -> Holding:
        assert self._holding
        return self._holding

    async def _recover(self) -> None:
        context, enter, began = self._context, self._clients.enter_async_context, time.monotonic()
        connection, where = context.connection, (self._topic, self._number)
        route = await context.routes.of(self._topic)
        if self._number >= route.state.partitions:
            raise TransientError(f"{self.name} does not exist")
        self._writer = await enter(
            open_writer(connection, context.options, *where, route.written, self._budget)
        )
        if self._holding and await self._holding.prepare_rescue(context, route, self._number):
            await self._rescue(route)
        self._holding = None
        if self._number >= route.source.partitions:
            raise TransientError(f"{self.name} does not exist")
        self._reader = await enter(open_reader(connection, *where, route.source.id))
        tools = self._reader, self._writer, self._compute, self.loaded
        processor = await Recovery(context, route, self._number, *tools).run()
        ledger = processor.ledger
        self._holding = Holding(route, processor, ledger.position)
        self.reading.committed = ledger.position
        await self._compute(self._take_reading)
        context.monitor.recovered(
            self.name, ledger.progress, len(ledger.series), time.monotonic() - began
        )
        await self._all_loaded()

    async def _rescue(self, route: Route) -> None:
        held = self._held
        moves_group = route.source.id == held.route.source.id
        while held.unconfirmed or not held.processor.ledger.is_saved:
            if not held.unconfirmed:
                await self._make(held.processor.save, self._budget.bytes)
            await self._commit(moves_group)
        log.info("%s has saved its series from memory, as its topics have changed", self.name)

    async def _run(self) -> None:
        """With a backlog, the next slice is learned while the last commits.

        Without one, reading waits for the commit, and then takes all that gathered meanwhile.
        """
        in_flight = asyncio.create_task(asyncio.sleep(0))
        try:
            while self._order is Order.WORK:
                if self._reader.position >= self._reader.stable_end:
                    await in_flight
                self._check_route()
                if await self._has_work():
                    is_made = await self._make_next()
                    await in_flight
                    if is_made:
                        in_flight = asyncio.create_task(self._commit())
                elif self.committed >= self._reader.high_watermark:
                    self.reading.moved = time.monotonic()
                if time.monotonic() >= self._next_reading:
                    await self._compute(self._take_reading)
            await in_flight
            await self._compute(self._take_reading)
        finally:
            in_flight.cancel()
            await asyncio.gather(in_flight, return_exceptions=True)

    def _check_route(self) -> None:
        if self._context.routes.known[self._topic].identities != self._held.route.identities:
            raise TransientError("A topic that this worker uses has been deleted or made anew")

    async def _has_work(self) -> bool:
        reader, has_chores = self._reader, await self._has_chores()
        try:
            return await reader.fetch(0 if has_chores else POLL_SECONDS) or has_chores
        except OutOfRangeError:
            first = await first_kept(self._context, reader)
            self._context.monitor.lost("unread", self.name, reader.position, first)
            reader.seek(first)
            await reader.fetch(0)
            return True

    async def _has_chores(self) -> bool:
        reader, processor = self._reader, self._held.processor
        complete, steady_since = int(reader.complete_at * 1e6), int(reader.steady_since * 1e6)
        if processor.silence.has_checks(complete):
            await self._compute(processor.silence.check, complete, steady_since)
        docket, ledger = processor.docket, processor.ledger
        is_quiet = time.monotonic() - self._committed_at > LONGEST_QUIET
        return (
            bool(docket.news or (docket.open and is_quiet)) or ledger.has_due() or ledger.has_idle()
        )

    async def _make_next(self) -> bool:
        """Make the next slice's parcel. Without the schemas for it, wait, and leave it unread."""
        start, registry = self._reader.position, self._context.registry
        try:
            await self._make(self._process)
        except RegistryAwayError as error:
            assert registry
            self._reader.seek(start)
            await registry.outwait(error, lambda: self._order is Order.WORK)
            return False
        return True

    def _process(self) -> Parcel:
        reader, processor = self._reader, self._held.processor
        records = reader.take(processor.limit)
        return processor.process(records, records.end >= reader.stable_end, self._budget.bytes)

    async def _make(self, make: Callable[..., Parcel], *arguments: Any) -> None:
        self._held.unconfirmed.append(await self._compute(make, *arguments))

    async def _commit(self, moves_group: bool = True) -> None:
        """Commit the oldest parcel that has been made."""
        held, began = self._held, time.monotonic()
        parcel = held.unconfirmed[0]
        await self._writer.commit(parcel.batches, parcel.offset if moves_group else None)
        if parcel.offset > held.committed or parcel.offset >= self._reader.high_watermark:
            self.reading.moved = time.monotonic()
        del held.unconfirmed[0]
        self.reading.committed = held.committed = parcel.offset
        self._failures, self._committed_at = 0, time.monotonic()
        self._context.monitor.committed(self.name, parcel, time.monotonic() - began)

    async def _save(self) -> None:
        processor = self._held.processor
        while not processor.ledger.is_saved and self._order is not Order.WORK:
            await self._make(processor.save, self._budget.bytes)
            await self._commit()

    async def _wait(self) -> None:
        self.loaded.set()
        await self._clients.aclose()
        seconds = min(FIRST_WAIT * self._failures, LONGEST_WAIT) * random.uniform(1, 1.3)
        await asyncio.sleep(seconds)

    def _take_reading(self) -> None:
        """Counting what is held back visits every series, so this gets 1% of the time."""
        ledger, reading, began = self._held.processor.ledger, self.reading, time.thread_time()
        reading.series, reading.held = len(ledger.series), ledger.engine.held
        reading.state_bytes = ledger.engine.state_bytes
        reading.end = max(reading.end, self._reader.high_watermark)
        self._next_reading = time.monotonic() + max(
            POLL_SECONDS, 100 * (time.thread_time() - began)
        )

    async def _compute(self, function: Callable[..., T], *arguments: Any) -> T:
        self.computing_since = time.monotonic()
        try:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._thread, function, *arguments)
        finally:
            self.computing_since = None
