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
from stream.kafka.worker import lifecycle
from stream.kafka.worker.context import Context
from stream.kafka.worker.lifecycle import Order, Phase
from stream.kafka.worker.monitor import Reading
from stream.kafka.worker.processor import Parcel, Processor
from stream.kafka.worker.recovery import Recovery, first_kept
from stream.kafka.worker.transactions import Writer, open_writer

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_WAIT, LONGEST_WAIT = 1.5, 5.0
"""Seconds before another recovery. The first outlasts a heartbeat."""


class Partition:
    """Each has its own thread, so a slow model holds up neither the event loop nor the others."""

    _reader: Reader
    _writer: Writer
    _processor: Processor

    def __init__(
        self, context: Context, topic: str, number: int, all_loaded: Callable[[], Awaitable[None]]
    ) -> None:
        self.name = f"{topic}[{number}]"
        self.phase = Phase.RECOVERING
        self.committed = -1
        """The input offset that this worker last committed."""
        self.reading = Reading(topic, number)
        self.loaded = asyncio.Event()
        """Set once its series count towards the limit, or a first try at that has failed."""
        self._context = context
        self._topic, self._number = topic, number
        self._all_loaded = all_loaded
        self._order = Order.WORK
        self._ordered = asyncio.Event()
        self._failures = 0
        self._next_reading = 0.0
        self._clients = contextlib.AsyncExitStack()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=self.name)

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
            self.loaded.set()
            self._thread.shutdown(wait=False)
            self._context.census.leave(self.name)
            await self._clients.aclose()

    async def _recover(self) -> None:
        context, enter, began = self._context, self._clients.enter_async_context, time.monotonic()
        route = await context.routes.of(self._topic, self._number)
        written = route.written
        self._writer = await enter(
            open_writer(context.connection, context.options, self._topic, self._number, written)
        )
        self._reader = await enter(open_reader(context.connection, self._topic, self._number))
        tools = self._reader, self._writer, self._compute, self.loaded
        self._processor = await Recovery(context, route, self._number, *tools).run()
        self._clients.callback(delattr, self, "_processor")
        ledger = self._processor.ledger
        self.committed = ledger.position
        await self._compute(self._take_reading)
        context.monitor.recovered(
            self.name, ledger.progress, len(ledger.series), time.monotonic() - began
        )
        await self._all_loaded()

    async def _run(self) -> None:
        """With a backlog, the next slice is learned while the last commits.

        Without one, reading waits for the commit, and then takes all that gathered meanwhile.
        """
        in_flight = asyncio.create_task(asyncio.sleep(0))
        try:
            while self._order is Order.WORK:
                if self._reader.position >= self._reader.stable_end:
                    await in_flight
                if await self._has_work():
                    parcel = await self._compute(self._process)
                    await in_flight
                    in_flight = asyncio.create_task(self._commit(parcel))
                if time.monotonic() >= self._next_reading:
                    await self._compute(self._take_reading)
            await in_flight
            await self._compute(self._take_reading)
        finally:
            in_flight.cancel()
            await asyncio.gather(in_flight, return_exceptions=True)

    async def _has_work(self) -> bool:
        reader, ledger = self._reader, self._processor.ledger
        has_chores = ledger.has_due() or ledger.has_idle()
        try:
            return await reader.fetch(0 if has_chores else POLL_SECONDS) or has_chores
        except OutOfRangeError:
            first = await first_kept(self._context, reader)
            self._context.monitor.lost("unread", self.name, reader.position, first)
            reader.seek(first)
            await reader.fetch(0)
            return True

    def _process(self) -> Parcel:
        records = self._reader.take(self._processor.limit)
        return self._processor.process(records, caught_up=records.end >= self._reader.stable_end)

    async def _commit(self, parcel: Parcel) -> None:
        began = time.monotonic()
        await self._writer.commit(parcel.batches, parcel.offset)
        self.committed, self._failures = parcel.offset, 0
        self._context.monitor.committed(self.name, parcel, time.monotonic() - began)

    async def _save(self) -> None:
        while not self._processor.ledger.is_saved and self._order is not Order.WORK:
            await self._commit(await self._compute(self._processor.save))

    async def _wait(self) -> None:
        self.loaded.set()
        await self._clients.aclose()
        seconds = min(FIRST_WAIT * self._failures, LONGEST_WAIT) * random.uniform(1, 1.3)
        await asyncio.sleep(seconds)

    def _take_reading(self) -> None:
        """Counting what is held back visits every series, so this gets 1% of the time."""
        ledger, reading, began = self._processor.ledger, self.reading, time.thread_time()
        reading.series, reading.held = len(ledger.series), ledger.engine.held
        reading.state_bytes = ledger.engine.state_bytes
        reading.lag = max(0, self._reader.stable_end - self.committed)
        self._next_reading = time.monotonic() + max(
            POLL_SECONDS, 100 * (time.thread_time() - began)
        )

    async def _compute(self, function: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)
