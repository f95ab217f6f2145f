"""The merger of one input at work: what each phase of its lifecycle does.

It has nothing to save and nothing to read again. Each transaction carries readings, rejections and
the bookmark together, and what it held beyond the bookmark, the next merger reads for itself.
"""

import asyncio
import contextlib
import logging
import time

from stream.kafka.client import clients
from stream.kafka.client.reader import OutOfRangeError, Reader
from stream.kafka.client.topics import Topics
from stream.kafka.errors import TransientError
from stream.kafka.registry.client import RegistryAwayError
from stream.kafka.worker.context import Context
from stream.kafka.worker.duty import Duty
from stream.kafka.worker.lifecycle import Order
from stream.kafka.worker.monitor import Gauges
from stream.kafka.worker.recovery import skip_removed
from stream.kafka.worker.rekey import start
from stream.kafka.worker.rekey.blocks import Watermark
from stream.kafka.worker.rekey.bookmark import Bookmark
from stream.kafka.worker.rekey.merge import Lane, Merge
from stream.kafka.worker.rekey.ripening import Ripening, Sighting
from stream.kafka.worker.rekey.shipper import Shipment, Shipper
from stream.kafka.worker.routes import Merging, Route
from stream.kafka.worker.shelf import Shelf
from stream.kafka.worker.transactions import Budget, open_writer

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.2
"""The pause between looks at the input, unless there is a backlog."""
MOST_AHEAD = 400
"""The offsets by which the merger may lead a forecaster. So a backlog stays in the input's lag."""
FILLING = 1.5
"""A lane is filled to this multiple of the depth that the merge needs."""
_FIRST_TAKE, _TAKE_GROWTH = 16, 4
"""How many records are decoded together at first, and how fast that may grow."""


class Merger(Duty):
    def __init__(self, context: Context, source: str) -> None:
        super().__init__(f"the merger of {source}")
        self._context = context
        self._topic = context.options.rekeyed_topic(source)
        self._budget = Budget()
        self.loaded.set()
        self._list_partitions(context.routes.known[self._topic])

    def _list_partitions(self, route: Route) -> None:
        known, source = self.gauges, route.input
        added = [Gauges(source.name, number) for number in range(len(known), source.partitions)]
        self.gauges = [*known, *added][: source.partitions]

    @property
    def _merging(self) -> Merging:
        assert self._route.merging
        return self._route.merging

    async def _recover(self) -> None:
        context, enter = self._context, self._clients.enter_async_context
        connection, options, recipe = context.connection, context.options, context.recipe
        self._route = route = await context.routes.of(self._topic)
        source, bookmark = self._merging.input, self._merging.bookmark
        if not source.partitions:
            raise TransientError(f"The topic {source.name} has been deleted")
        self._list_partitions(route)
        written = route.source, route.rejected, bookmark
        self._writer = await enter(
            open_writer(connection, options, bookmark.name, 0, written, self._budget)
        )
        self._client = await enter(clients.client(connection))
        self._readers = [
            Reader(self._client, source.name, number, source.id)
            for number in range(source.partitions)
        ]
        positions = await start.positions(
            context, self._merging, Topics(self._client), self._readers
        )
        for reader, position in zip(self._readers, positions, strict=True):
            reader.seek(position)
        self._merge, self._ripening = Merge(positions), Ripening(options.rekey_wait.typical / 1e6)
        self._shelf = Shelf(recipe, context.registry)
        self._shipper = Shipper(route, recipe.settings.features)
        self._take, self._credit = _FIRST_TAKE, 0
        await self._commit(self._shipper.ship([], [], Watermark(), positions))
        log.info("This worker merges the %d partitions of %s", source.partitions, source.name)

    async def _run(self) -> None:
        """The next records are read and merged while the last commit."""
        in_flight, shipped = asyncio.create_task(asyncio.sleep(0)), self._merge.positions
        try:
            while self._order is Order.WORK:
                if _outline(self._context.routes.known[self._topic]) != _outline(self._route):
                    raise TransientError("A topic that this worker uses has changed")
                if in_flight.done():
                    in_flight.result()
                if not await self._may_ship():
                    await asyncio.sleep(LOOK_SECONDS)
                    continue
                for reader, lane in zip(self._readers, self._merge.lanes, strict=True):
                    await self._fill(reader, lane)
                self._ripening.see(time.time(), [reader.stable_end for reader in self._readers])
                has_backlog = any(lane.weight > self._merge.depth for lane in self._merge.lanes)
                shipment = await self._compute(self._next_shipment)
                has_moved, shipped = shipment.positions != shipped, shipment.positions
                if has_moved or shipment.blocks:
                    await in_flight
                    in_flight = asyncio.create_task(self._commit(shipment))
                if not (has_moved and has_backlog):
                    self._note_rest()
                    await asyncio.sleep(LOOK_SECONDS)
            await in_flight
        finally:
            in_flight.cancel()
            await asyncio.gather(in_flight, return_exceptions=True)

    async def _save(self) -> None:
        """Every commit has saved all that there is."""

    def _close(self) -> None:
        """Nothing else refers to what it holds."""

    async def _may_ship(self) -> bool:
        """Ask how far the forecasters have got, once the last answer no longer allows for more."""
        if self._credit <= 0:
            topic, group = self._route.source, self._context.options.group
            keys = [(topic.name, number) for number in range(topic.partitions)]
            with contextlib.suppress(TransientError):
                done = await Topics(self._client).committed(group, [topic])
                ends = {key: await Reader(self._client, *key).written_end() for key in keys}
                self._credit = MOST_AHEAD - max(ends[key] - done.get(key, 0) for key in keys)
                # A slow model is no stall, and a stuck partition reports its own.
                for gauge in self.gauges if self._credit <= 0 else ():
                    gauge.moved = time.monotonic()
        return self._credit > 0

    async def _fill(self, reader: Reader, lane: Lane) -> None:
        """The partitions share a connection, so no fetch may wait for records."""
        while (room := int(FILLING * self._merge.depth) + 1 - lane.weight) > 0:
            try:
                if not await reader.fetch(0):
                    return
            except OutOfRangeError:
                await skip_removed(self._context, reader)
                lane.end = reader.position
                continue
            try:
                await self._compute(self._hold, reader, lane, room)
            except RegistryAwayError as error:
                assert self._context.registry
                reader.seek(lane.end)
                await self._context.registry.outwait(error, lambda: self._order is Order.WORK)
            if reader.position >= reader.stable_end or self._order is not Order.WORK:
                return

    def _hold(self, reader: Reader, lane: Lane, room: int) -> None:
        """A record may hold thousands of readings, so how many to take follows from the last."""
        records, before = reader.take(min(self._take, room)), lane.weight
        self._merge.add(records, *self._shelf.decode(records))
        if records:
            fitting = self._merge.depth * len(records) // (2 * max(1, lane.weight - before))
            self._take = max(1, min(fitting, _TAKE_GROWTH * self._take))

    def _next_shipment(self) -> Shipment:
        """What may be merged now. Only a lane without a backlog need be read to its end."""
        merge, ripening, readers = self._merge, self._ripening, self._readers
        lanes = zip(readers, merge.lanes, strict=True)
        shallow = [reader.complete_at for reader, lane in lanes if lane.weight <= merge.depth]
        ripe = ripening.ripe(min(shallow, default=time.time()))
        released = merge.release(ripe, self._shipper.most(self._budget.bytes)) if ripe else ([], [])
        read_until = min(reader.complete_at for reader in readers)
        ripening.follow(Sighting(read_until, [lane.end for lane in merge.lanes]), merge.positions)
        steady_since = max(reader.steady_since for reader in readers)
        mark = Watermark(int(ripening.complete * 1e6), int(steady_since * 1e6))
        return self._shipper.ship(*released, mark, merge.positions)

    async def _commit(self, shipment: Shipment) -> None:
        source, topic, began = self._merging.input, self._merging.bookmark, time.monotonic()
        counts = (sum(batch.record_count() for batch in each) for each in shipment.blocks.values())
        self._credit -= max(counts, default=0) + 1
        batches = {(each, 0): packed for each, packed in shipment.parcel.batches.items()}
        batches[topic, 0] = Bookmark(source.id, shipment.positions).packed(topic)
        offsets = {(source.name, number): at for number, at in enumerate(shipment.positions)}
        await self._writer.publish(batches | shipment.blocks, offsets)
        has_moved = [gauge.committed for gauge in self.gauges] != shipment.positions
        for gauge, position in zip(self.gauges, shipment.positions, strict=True):
            gauge.committed = position
            gauge.moved = time.monotonic() if has_moved else gauge.moved
        self._failures = 0
        self._context.monitor.committed(self.name, shipment.parcel, time.monotonic() - began)

    def _note_rest(self) -> None:
        """A partition that has nothing waiting has not stalled."""
        for gauge, reader in zip(self.gauges, self._readers, strict=True):
            gauge.end = max(gauge.end, reader.high_watermark)
            if not gauge.lag:
                gauge.moved = time.monotonic()


def _outline(route: Route) -> list[tuple[str | None, int]]:
    return [(topic.id, topic.partitions) for topic in route.used]
