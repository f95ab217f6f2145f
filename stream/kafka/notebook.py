"""A few notes that outlive a process, each under its key, in a compacted topic."""

from contextlib import AsyncExitStack
from typing import Any

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.topics import open_topics
from stream.kafka.worker.recovery import read_state


class Notebook:
    """The first write connects, and creates the topic if need be. Close it after a failure."""

    def __init__(self, connection: Connection, topic: str) -> None:
        self._connection, self._topic = connection, topic
        self._clients = AsyncExitStack()
        self._producer: Any = None

    async def read(self) -> dict[str, bytes]:
        await clients.reach(self._connection)
        async with open_topics(self._connection) as topics:
            if not await topics.find(self._topic):
                return {}
        notes = await read_state(self._connection, self._topic, 0)
        return {key.decode(errors="replace"): note for key, note in notes.items()}

    async def write(self, key: str, note: bytes) -> None:
        if self._producer is None:
            async with open_topics(self._connection) as topics:
                await topics.ensure(self._topic, 1, {"cleanup.policy": "compact"})
            producer = clients.producer(self._connection, enable_idempotence=True)
            self._producer = await self._clients.enter_async_context(producer)
        async with clients.deadline(f"write to {self._topic}"):
            await self._producer.send_and_wait(self._topic, note, key.encode(), partition=0)

    async def aclose(self) -> None:
        self._producer = None
        await self._clients.aclose()
