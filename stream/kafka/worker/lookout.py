"""A worker's regular look at its topics, apart from the partitions, which may be stuck."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from typing import Any, NoReturn

from stream.kafka.client import clients
from stream.kafka.client.reader import Reader
from stream.kafka.client.topics import Topic, Topics
from stream.kafka.errors import SetupError, TransientError
from stream.kafka.worker.context import Context
from stream.kafka.worker.monitor import Gauges

log = logging.getLogger(__name__)

LOOK_SECONDS = 2.0


class Lookout:
    """Finds topics that were deleted or made anew, and where each held partition ends."""

    def __init__(self, context: Context, gauges: Callable[[], list[Gauges]]) -> None:
        self.fault: str | None = None
        """What is wrong with the topics, or with the way to them."""
        self._context = context
        self._gauges = gauges

    async def keep(self) -> NoReturn:
        connection = self._context.connection
        while True:
            try:
                async with clients.client(connection) as client:
                    while True:
                        await self._look(client, Topics(client, connection.compression))
                        await asyncio.sleep(LOOK_SECONDS)
            except TransientError as error:
                if str(error) != self.fault:
                    log.warning("%s", error)
                self.fault = str(error)
                await asyncio.sleep(LOOK_SECONDS)

    async def _look(self, client: Any, topics: Topics) -> None:
        routes = self._context.routes
        await routes.review(topics)
        gone = [route.input.name for route in routes.known.values() if not route.input.partitions]
        self.fault = f"The topic {gone[0]} has been deleted" if gone else None
        await asyncio.gather(*(self._measure(client, topics, each) for each in self._gauges()))

    async def _measure(self, client: Any, topics: Topics, gauge: Gauges) -> None:
        """One partition without a leader must not hold up the next look at the others."""
        context, key = self._context, (gauge.topic, gauge.partition)
        reader = Reader(client, *key)
        with contextlib.suppress(TransientError, SetupError):
            async with clients.deadline("measure the lag", 3 * LOOK_SECONDS):
                gauge.end = await reader.written_end()
                if gauge.committed is None:
                    source = Topic(gauge.topic, gauge.partition + 1)
                    offset = (await topics.committed(context.options.group, [source])).get(key, -1)
                    if offset < 0:
                        offset = await reader.locate(context.options.start_of(gauge.topic))
                    gauge.committed = offset if gauge.committed is None else gauge.committed
