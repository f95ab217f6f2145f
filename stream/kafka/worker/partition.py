"""One input partition at work: what each phase of its lifecycle does."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any

from stream.kafka.client.reader import POLL_SECONDS, OutOfRangeError, Reader, open_reader
from stream.kafka.errors import TransientError
from stream.kafka.registry.client import RegistryAwayError
from stream.kafka.worker.context import Context
from stream.kafka.worker.duty import Duty
from stream.kafka.worker.lifecycle import Order
from stream.kafka.worker.monitor import Gauges
from stream.kafka.worker.parcel import Parcel
from stream.kafka.worker.recovery import Recovery, skip_removed
from stream.kafka.worker.rescue import Holding
from stream.kafka.worker.routes import Route
from stream.kafka.worker.transactions import Budget, Writer, open_writer

log = logging.getLogger(__name__)

LONGEST_QUIET = 10.0
"""With incidents open, a partition commits this often: only so would it learn of a reset."""
GAUGING_SHARE = 0.01
"""The most of its time that a partition spends on its gauges, one of which visits every series."""


class Partition(Duty):
    _reader: Reader
    _writer: Writer

    def __init__(
        self, context: Context, topic: str, number: int, all_loaded: Callable[[], Awaitable[None]]
    ) -> None:
        super().__init__(f"{topic}[{number}]")
        self._own = Gauges(topic, number)
        self.gauges = [self._own]
        self._context = context
        self._topic, self._number = topic, number
        self._all_loaded = all_loaded
        self._holding: Holding | None = None
        self._budget = Budget()
        self._next_gauging = self._committed_at = 0.0

    @property
    def committed(self) -> int:
        """The input offset that this worker last committed."""
        return self._holding.committed if self._holding else -1

    @property
    def matched(self) -> set[int]:
        return set(self._holding.processor.matched) if self._holding else set()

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
        self._own.committed = ledger.position
        await self._compute(self._update_gauges)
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
                    self._own.moved = time.monotonic()
                if time.monotonic() >= self._next_gauging:
                    await self._compute(self._update_gauges)
            await in_flight
            await self._compute(self._update_gauges)
        finally:
            in_flight.cancel()
            await asyncio.gather(in_flight, return_exceptions=True)

    def _check_route(self) -> None:
        if self._context.routes.known[self._topic].identities != self._held.route.identities:
            raise TransientError("A topic that this worker uses has been deleted or made anew")

    async def _has_work(self) -> bool:
        """Whether there is input or a chore. Without a chore, this waits a little for input."""
        reader, has_chores = self._reader, await self._has_chores()
        try:
            return await reader.fetch(0 if has_chores else POLL_SECONDS) or has_chores
        except OutOfRangeError:
            await skip_removed(self._context, reader)
            await reader.fetch(0)
            return True

    async def _has_chores(self) -> bool:
        """Check for silent series, and say whether there is cause to commit even without input."""
        reader, processor = self._reader, self._held.processor
        complete, steady_since = processor.watermark(reader.complete_at, reader.steady_since)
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
            self._own.moved = time.monotonic()
        del held.unconfirmed[0]
        self._own.committed = held.committed = parcel.offset
        self._failures, self._committed_at = 0, time.monotonic()
        self._context.monitor.committed(self.name, parcel, time.monotonic() - began)

    async def _save(self) -> None:
        processor = self._held.processor
        while not processor.ledger.is_saved and self._order is not Order.WORK:
            await self._make(processor.save, self._budget.bytes)
            await self._commit()

    def _close(self) -> None:
        self._holding = None
        self._context.census.leave(self.name)

    def _update_gauges(self) -> None:
        ledger, gauge, began = self._held.processor.ledger, self._own, time.thread_time()
        gauge.series, gauge.held = len(ledger.series), ledger.engine.held
        gauge.state_bytes = ledger.engine.state_bytes
        gauge.end = max(gauge.end, self._reader.high_watermark)
        pause = max(POLL_SECONDS, (time.thread_time() - began) / GAUGING_SHARE)
        self._next_gauging = time.monotonic() + pause
