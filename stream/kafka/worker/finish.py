"""When a run with `--exit-at-end` is over."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import Reader
from stream.kafka.client.topics import Topic, open_topics
from stream.kafka.errors import TransientError
from stream.kafka.worker.routes import Routes

Offsets = dict[tuple[str, int], int]

_OWN_SECONDS, _GROUP_SECONDS, _RETRY_SECONDS = 0.02, 0.3, 1.0
"""The pause between looks at the worker's own offsets, at the group's, and after a failure."""


@dataclass(frozen=True)
class FinishLine:
    """Where the committed input ended when the worker started.

    A worker stays until the whole group is there, so it can still take over from one that dies.
    """

    connection: Connection
    group: str
    sources: Sequence[Topic]
    ends: Offsets

    @classmethod
    async def draw(cls, connection: Connection, group: str, sources: Sequence[Topic]) -> Self:
        async with clients.client(connection) as client:
            ends = {key: await Reader(client, *key).locate("latest") for key in _keys(sources)}
        return cls(connection, group, sources, ends)

    async def beyond(self, routes: Routes) -> Self:
        """Once the input is merged up to this line: the line after what that has written."""
        while True:
            sources = [route.source for route in routes.known.values()]
            with contextlib.suppress(TransientError):
                async with clients.client(self.connection) as client:
                    # The committed end may lie before the last transaction, until its marker comes.
                    ends = {key: await Reader(client, *key).written_end() for key in _keys(sources)}
                return replace(self, sources=sources, ends=ends)
            await asyncio.sleep(_RETRY_SECONDS)

    async def crossed(self, own: Callable[[], Offsets | None]) -> None:
        """Wait. `own` gives the worker's own offsets, or None while it is not at work."""
        while True:
            offsets = own()
            if offsets is not None and self._are_past(offsets):
                others = await self._others(offsets)
                if self._are_past(others) and (own() or {}).keys() == offsets.keys():
                    return
                await asyncio.sleep(_GROUP_SECONDS)
            await asyncio.sleep(_OWN_SECONDS)

    def _are_past(self, offsets: Offsets) -> bool:
        return all(offset >= self.ends.get(key, 0) for key, offset in offsets.items())

    async def _others(self, own: Offsets) -> Offsets:
        keys, known = self.ends.keys() - own.keys(), {}
        if keys:
            with contextlib.suppress(TransientError):
                async with open_topics(self.connection) as topics:
                    known = await topics.committed(self.group, self.sources)
        return {key: known.get(key, -1) for key in keys}


def _keys(sources: Sequence[Topic]) -> list[tuple[str, int]]:
    return [(source.name, number) for source in sources for number in range(source.partitions)]
